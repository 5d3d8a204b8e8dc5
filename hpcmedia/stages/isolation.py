"""Isolated voxels: those whose six neighbours are all of the other phase.

Compiled code sees a medium as a flat array, and a voxel as (u, v, w) with a stride for each.
"""

import numpy as np

from hpcmedia.core.arrays import Medium
from hpcmedia.core.compiling import helper

Triple = tuple[int, int, int]


def count_isolated(medium: Medium) -> int:
    alone = np.ones(medium.shape, bool)
    for axis in range(3):
        unlike = medium != np.roll(medium, 1, axis)
        alone &= unlike
        alone &= np.roll(unlike, -1, axis)
    return int(np.count_nonzero(alone))


@helper
def wrapped(position: int, size: int) -> int:
    return position + size if position < 0 else position - size if position >= size else position


@helper
def _is_isolated(voxels: Medium, size: int, strides: Triple, u: int, v: int, w: int) -> bool:
    at = u * strides[0] + v * strides[1] + w * strides[2]
    for axis in range(3):
        position = (u, v, w)[axis]
        for step in (-1, 1):
            if (
                voxels[at + (wrapped(position + step, size) - position) * strides[axis]]
                == voxels[at]
            ):
                return False
    return True


@helper
def isolated_around(voxels: Medium, size: int, strides: Triple, u: int, v: int, w: int) -> int:
    """How many of a voxel and its neighbours are isolated."""
    count = 0
    for du, dv, dw in (
        (0, 0, 0),
        (1, 0, 0),
        (-1, 0, 0),
        (0, 1, 0),
        (0, -1, 0),
        (0, 0, 1),
        (0, 0, -1),
    ):
        count += _is_isolated(
            voxels,
            size,
            strides,
            wrapped(u + du, size),
            wrapped(v + dv, size),
            wrapped(w + dw, size),
        )
    return count


@helper
def flip(voxels: Medium, size: int, strides: Triple, u: int, v: int, w: int) -> int:
    """Change a voxel's phase, and return the change in the number of isolated voxels."""
    before = isolated_around(voxels, size, strides, u, v, w)
    voxels[u * strides[0] + v * strides[1] + w * strides[2]] ^= 1
    return isolated_around(voxels, size, strides, u, v, w) - before
