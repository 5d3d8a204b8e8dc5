"""Aggregation multigrid for networks of conductances, divided among ranks and threads."""
