"""Stealthy media by noise shaping: each plane's error is fed into the planes still to come."""
