"""`solve` as a long run: its arguments, its sample, its files, and when it saves or stops."""
