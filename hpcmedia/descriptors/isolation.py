"""Roughness: faces, and isolated voxels, whose six neighbours are all of the other phase."""

import numpy as np

from hpcmedia.core.arrays import Packed
from hpcmedia.core.packing import pack, unpack


def count_faces(voxels: Packed, planes: range) -> int:
    """Between unlike voxels, in some planes of a periodic cube."""
    size, count = len(voxels), 0
    for z in planes:
        plane = voxels[z]
        along_x = pack(np.roll(unpack(plane, size), 1, 1))
        for beside in (voxels[z - 1], np.roll(plane, 1, 0), along_x):
            count += int(np.bitwise_count(plane ^ beside).sum())
    return count


def count_isolated(voxels: Packed, planes: range | None = None) -> int:
    """In a periodic cube, or in some planes of it."""
    size, count = len(voxels), 0
    for z in range(size) if planes is None else planes:
        plane = voxels[z]
        alone = (plane ^ voxels[z - 1]) & (plane ^ voxels[(z + 1) % size])
        for step in (1, -1):
            alone &= plane ^ np.roll(plane, step, 0)
            alone &= plane ^ pack(np.roll(unpack(plane, size), step, 1))
        count += int(np.bitwise_count(alone).sum())
    return count
