"""Simulated annealing by swaps of voxels, after Yeong and Torquato."""
