"""What a medium looks like, one descriptor a file."""
