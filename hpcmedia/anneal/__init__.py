"""One replica: starting field, compiled kernels and schedule. No MPI, no files."""
