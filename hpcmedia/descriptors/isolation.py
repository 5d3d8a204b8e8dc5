"""Roughness: faces, and isolated voxels, whose neighbours are all of the other phase.

The voxels are the packed planes of a periodic box that is `width` voxels wide. Collective.
"""

from collections.abc import Callable

import numpy as np

from hpcmedia.core.arrays import Array
from hpcmedia.core.packing import count_ones
from hpcmedia.parallel import threads
from hpcmedia.parallel.slab import Slab


def count_faces(voxels: Slab, width: int) -> int:
    """Between unlike voxels."""
    return _count(voxels, width, lambda unlike: sum(map(count_ones, unlike[::2])))


def count_isolated(voxels: Slab, width: int) -> int:
    """A single plane has no neighbours along z."""
    sides = slice(2 * (voxels.length == 1), None)
    return _count(voxels, width, lambda unlike: count_ones(np.bitwise_and.reduce(unlike[sides])))


def _count(voxels: Slab, width: int, count: Callable[[list[Array]], int]) -> int:
    """`count` is given where a block differs from its neighbours on each of the six sides."""
    planes = voxels.with_halo(1)

    def in_block(own: slice) -> int:
        block = planes[own.start : own.stop + 2]
        inner = block[1:-1]
        rows = np.roll(inner, 1, 1), np.roll(inner, -1, 1)
        return count(
            [inner ^ each for each in (block[:-2], block[2:], *rows, *_beside(inner, width))]
        )

    own = sum(threads.over(voxels.values, in_block))
    return sum(voxels.group.gather_everywhere(own))


def _beside(bits: Array, width: int) -> tuple[Array, Array]:
    """Each voxel's neighbours before and after it along x. The last byte may have spare bits."""
    spare = -width % 8
    before, after = bits >> 1, bits << 1
    before[..., 1:] |= bits[..., :-1] << 7
    before[..., 0] |= bits[..., -1] >> spare << 7
    before[..., -1] &= 255 >> spare << spare
    after[..., :-1] |= bits[..., 1:] >> 7
    after[..., -1] |= bits[..., 0] >> 7 << spare
    return before, after
