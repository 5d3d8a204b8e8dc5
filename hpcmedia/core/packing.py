"""A run keeps its voxels eight to a byte along x, so that every rank can hold them all."""

import numpy as np

from hpcmedia.core.arrays import Array, Medium, Packed


def pack(voxels: Array) -> Packed:
    return np.packbits(voxels, axis=-1)


def unpack(bits: Packed, size: int) -> Medium:
    """Any part of a packed medium of this side."""
    return np.unpackbits(bits, axis=-1, count=size)


def bit_strides(bits: Packed) -> tuple[int, int, int]:
    """From one voxel to the next along z, y and x."""
    return 8 * bits.strides[0], 8 * bits.strides[1], 1
