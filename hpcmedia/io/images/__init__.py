"""Voxels in the formats of other programs."""
