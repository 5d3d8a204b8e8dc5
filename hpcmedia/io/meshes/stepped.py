"""The exact boundary of phase 1, as a closed surface of triangles that face outwards.

Where two voxels touch only along an edge, four faces meet there, and a program that joins
triangles by their corners cannot tell which belong together. One of the two voxels therefore gets
a corner in the middle of that edge. Nothing moves, yet every edge has exactly two triangles.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from hpcmedia.core.arrays import Floats, Integers, Mask

# Triangles take hundreds of bytes a voxel, so they are made a slab at a time.
_SLAB_VOXELS = 2**19


def boundary_triangles(solid: Mask) -> Iterator[Floats]:
    """Batches indexed [triangle, corner, xyz], in voxels. The box's walls close the surface."""
    solid = np.pad(solid, 1)
    layers = max(1, _SLAB_VOXELS // solid[0].size)
    for start in range(0, len(solid) - 2, layers):
        slab = solid[start : start + layers + 2].T
        for axis, sign in product(range(3), (1, -1)):
            yield _faces(slab, axis, sign) + np.array([-1, -1, start - 1])


def _faces(slab: np.ndarray, axis: int, sign: int) -> Floats:
    """The faces that look one way, in a slab indexed [x, y, z] with a margin of one voxel."""
    normal, u, v = np.roll(np.eye(3, dtype=int), -axis, axis=0)
    normal, u = sign * normal, sign * u
    exposed = (slab & ~np.roll(slab, -sign, axis))[1:-1, 1:-1, 1:-1]
    voxels = np.argwhere(exposed) + 1
    centres = voxels + (1 + normal) / 2
    # Anticlockwise from outside: side i runs from corner i to corner i + 1.
    sides = np.array([-v, u, v, -u])
    corners = (sides + np.roll(sides, 1, axis=0)) / 2
    split = np.array([_splits_edge(slab, voxels, normal, side) for side in sides])
    plain = ~split.any(axis=0)

    origin = np.zeros(3)
    patterns = [(plain, corners[[0, 1, 2]]), (plain, corners[[0, 2, 3]])]
    for side, is_split, first, last in zip(
        sides, split, corners, np.roll(corners, -1, axis=0), strict=True
    ):
        patterns += [
            (~plain & ~is_split, np.array([origin, first, last])),
            (is_split, np.array([origin, first, side / 2])),
            (is_split, np.array([origin, side / 2, last])),
        ]
    return np.concatenate([centres[chosen, None] + triangle for chosen, triangle in patterns])


def _splits_edge(
    slab: np.ndarray, voxels: Integers, normal: Integers, side: Integers
) -> np.ndarray:
    """Whether each voxel touches another along this edge alone, and is the one that splits it."""
    diagonal = normal + side
    if diagonal[np.flatnonzero(diagonal)[0]] < 0:
        return np.zeros(len(voxels), bool)
    return slab[tuple((voxels + diagonal).T)] & ~slab[tuple((voxels + side).T)]
