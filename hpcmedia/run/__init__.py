"""A run: its loop, tempering, restarts and signals."""
