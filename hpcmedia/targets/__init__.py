"""A model, table, curve or image as a spectrum on the box."""
