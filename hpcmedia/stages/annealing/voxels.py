"""Packed voxels in compiled code: a flat array of bits, with a stride for each of u, v and w."""

import numpy as np

from hpcmedia.core.arrays import Packed
from hpcmedia.core.compiling import helper

Triple = tuple[int, int, int]


@helper
def phase_at(voxels: Packed, at: int) -> np.int64:
    return np.int64(voxels[np.uint64(at >> 3)]) >> (~at & 7) & 1


@helper
def toggle(voxels: Packed, at: int) -> None:
    voxels[at >> 3] ^= 128 >> (at & 7)


@helper
def wrapped(position: int, size: int) -> int:
    return position + size if position < 0 else position - size if position >= size else position


@helper
def _is_isolated(voxels: Packed, size: int, strides: Triple, u: int, v: int, w: int) -> bool:
    at = u * strides[0] + v * strides[1] + w * strides[2]
    for axis in range(3):
        position = (u, v, w)[axis]
        for step in (-1, 1):
            if phase_at(
                voxels, at + (wrapped(position + step, size) - position) * strides[axis]
            ) == phase_at(voxels, at):
                return False
    return True


@helper
def isolated_around(voxels: Packed, size: int, strides: Triple, u: int, v: int, w: int) -> int:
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
def faces_around(voxels: Packed, size: int, strides: Triple, u: int, v: int, w: int) -> int:
    """How many of a voxel's neighbours are of the other phase."""
    at, count = u * strides[0] + v * strides[1] + w * strides[2], 0
    for axis in range(3):
        position = (u, v, w)[axis]
        for step in (-1, 1):
            beside = at + (wrapped(position + step, size) - position) * strides[axis]
            count += phase_at(voxels, beside) ^ phase_at(voxels, at)
    return count


@helper
def flip(voxels: Packed, size: int, strides: Triple, u: int, v: int, w: int) -> int:
    """Change a voxel's phase, and return the change in the number of isolated voxels."""
    before = isolated_around(voxels, size, strides, u, v, w)
    toggle(voxels, u * strides[0] + v * strides[1] + w * strides[2])
    return isolated_around(voxels, size, strides, u, v, w) - before
