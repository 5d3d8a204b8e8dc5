"""Curves in text and XML."""
