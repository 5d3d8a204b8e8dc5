"""A run keeps its voxels eight to a byte along x."""

import numpy as np

from hpcmedia.core.arrays import Array, Medium, Packed


def pack(voxels: Array) -> Packed:
    return np.packbits(voxels, axis=-1)


def unpack(bits: Packed, size: int) -> Medium:
    """Any part of a packed medium of this side."""
    return np.unpackbits(bits, axis=-1, count=size)


def count_ones(bits: Packed) -> int:
    return int(np.bitwise_count(bits).sum())
