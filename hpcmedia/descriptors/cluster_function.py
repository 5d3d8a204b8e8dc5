"""The two-point cluster function C₂(r): the chance that two points lie in one cluster."""

import numpy as np

from hpcmedia.core.arrays import Floats, Integers, Mask
from hpcmedia.descriptors.pairs import pairs_inside, sparse_lags

# Voxels at a time, so that a block stays in the cache for all of its lags.
_BLOCK = 2**17


def cluster_function(clusters: Integers, axis: int, periodic: bool, mask: Mask | None) -> Floats:
    """At the `sparse_lags` of an axis, from each voxel's cluster, or 0; NaN where no pair fits."""
    lines, side = np.moveaxis(clusters, axis, 0), clusters.shape[axis]
    lags = sparse_lags(side)
    joined, step = np.zeros(len(lags)), max(1, _BLOCK // lines[:, 0].size)
    for at in range(0, lines.shape[1], step):
        block = np.ascontiguousarray(lines[:, at : at + step])
        # The other phase must not equal itself.
        partner = block + (block == 0) * block.dtype.type(np.iinfo(block.dtype).max)
        if periodic:
            partner = np.concatenate([partner, partner[: lags[-1]]])
        for index, lag in enumerate(lags):
            shifted = partner[lag : lag + side]
            joined[index] += np.count_nonzero(block[: len(shifted)] == shifted)
    pairs = [pairs_inside(clusters.shape, axis, lag, periodic, mask) or np.nan for lag in lags]
    return joined / np.array(pairs)
