"""Spectral densities that have a formula."""
