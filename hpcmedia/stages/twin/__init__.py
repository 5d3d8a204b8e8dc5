"""A twin of a scan: its directions, its surface and the connectivity of its pores."""
