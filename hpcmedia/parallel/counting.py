"""Counting the voxels of a mask that is divided among ranks."""

import numpy as np

from hpcmedia.core.arrays import Array
from hpcmedia.core.masks import Outline
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.slab import Slab


def count(group: Group, own: Array) -> int:
    """Of the elements that are not zero, on all ranks."""
    return sum(group.gather_everywhere(int(np.count_nonzero(own))))


def outline_of(mask: Slab) -> Outline:
    """Its methods are collective."""

    def summed(own: Array) -> Array:
        total = np.empty_like(own)
        mask.group.add(own, total)
        return total

    return Outline(mask.values, mask.shape, mask.planes.start, summed)
