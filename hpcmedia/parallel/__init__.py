"""Ranks and how they share work. The only importer of mpi4py."""
