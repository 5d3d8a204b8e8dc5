"""Transport properties and morphology of models and media. No MPI, no files."""
