"""From a measured I(q) to a spectrum: its usable points, their fit, and the box for it."""
