"""Transport properties."""
