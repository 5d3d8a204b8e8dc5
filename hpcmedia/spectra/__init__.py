"""Wavevectors, shells, targets and the spectrum of a medium. No MPI, no files."""
