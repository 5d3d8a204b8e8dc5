"""The variance σ²(R) of the volume fraction in a spherical window of radius R."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy import special

from hpcmedia.core.arrays import Floats
from hpcmedia.core.quadrature import unit_interval
from hpcmedia.descriptors.blocks import by_blocks
from hpcmedia.descriptors.power import Octant

# Modes are pooled in bins of this fraction of the lowest wavenumber, for an error below 1e-3.
_BIN_WIDTH = 1 / 64


def variance_of_autocovariance(autocovariance: Callable[[Floats], Floats], radii: Floats) -> Floats:
    """∫ χ(r) α₂(r; R) d³r / v₁(R), with α₂ the overlap of two windows a distance r apart."""
    x, weights = unit_interval()
    overlap = (1 - x) ** 2 * (1 + x / 2)
    return autocovariance(2 * np.outer(radii, x)) @ (24 * weights * x**2 * overlap)


def variance_of_box(octant: Octant, radii: Floats) -> Floats:
    """Σ χ̃(k) [3 j₁(kR)/kR]² / V for a periodic medium, for radii of a voxel or more.

    In real space a hyperuniform medium's small variance would be lost to cancellation.
    """
    width = _BIN_WIDTH * 2 * np.pi / max(octant.shape)
    count = int(4 * np.pi / width)

    def pool(planes: slice) -> Floats:
        sums = np.zeros((2, count))
        for k, weight in octant.aliases(planes):
            index = (k / width).astype(np.intp)
            sums[0] += np.bincount(index, weight, count)
            sums[1] += np.bincount(index, weight * k, count)
        return sums

    # Each block fills a table of its own, which must be much smaller than the block.
    parts = by_blocks(pool, len(octant.power), octant.power[0].size, 4 * count)
    share, moment = reduce(np.add, parts)
    used = share > 0
    phase = np.outer(radii, moment[used] / share[used])
    return (3 * special.spherical_jn(1, phase) / phase) ** 2 @ share[used]
