"""What `analyze`, `solve`, `compare` and `design` return, with its text and its flat rows."""
