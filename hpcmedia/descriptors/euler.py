"""The Euler characteristic of the pores: pieces, less loops, plus enclosed grains."""

from collections.abc import Iterator

import numpy as np

from hpcmedia.core.arrays import Mask, Medium


def euler_characteristic(medium: Medium, periodic: bool, mask: Mask | None = None) -> float:
    """Of the face-connected voxels of value 0, per voxel; for a slice, that of the plane.

    It is voxels - pairs + squares of four - cubes of eight, of those wholly in the pores.
    Each kind counts as a share of the places where it fits, so a scan's border adds no bias.
    """
    pores = medium == 0
    if mask is None:
        counted = _blocks(pores, periodic)
    else:
        both = zip(_blocks(pores & mask, periodic), _blocks(mask, periodic), strict=True)
        counted = ((sign, count, places) for (sign, count, _), (_, places, _) in both)
    return float(sum(sign * count / max(places, 1) for sign, count, places in counted))


def _blocks(
    filled: Mask, periodic: bool, first_axis: int = 0, sign: int = 1
) -> Iterator[tuple[int, int, int]]:
    """For each shape of block: its sign, how many are filled, and how many there are."""
    yield sign, int(np.count_nonzero(filled)), filled.size
    for axis in range(first_axis, filled.ndim):
        if periodic:
            longer = np.roll(filled, 1, axis)
            longer &= filled
        else:
            before = (slice(None),) * axis
            longer = filled[(*before, slice(1, None))] & filled[(*before, slice(-1))]
        yield from _blocks(longer, periodic, axis + 1, -sign)
