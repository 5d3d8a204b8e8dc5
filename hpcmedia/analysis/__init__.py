"""Descriptors and transport estimates, gathered into one report."""
