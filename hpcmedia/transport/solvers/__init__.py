"""Conduction and Stokes flow, solved on the voxels."""
