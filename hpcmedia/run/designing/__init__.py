"""`design`: an estimate of the length a, or a search that builds and solves media."""
