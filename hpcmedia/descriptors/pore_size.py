"""The pore-size distribution: how far a point in the pores is from the nearest solid.

The distances are exact and Euclidean. The transform of scipy.ndimage knows neither periodic boxes
nor walls, and takes several times the time and the memory.
"""

import math
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Floats, Integers, Medium
from hpcmedia.descriptors.blocks import by_blocks
from hpcmedia.descriptors.censoring import WALL, kaplan_meier

# Voxels at a time, so that all shifts of a block stay in the cache.
_BLOCK = 2**18
# There is no mean if more than this share of the pores lies farther out than the sample can show.
_MOST_UNTOLD = 0.02


@dataclass(frozen=True)
class PoreSizes:
    """δ is the distance between the centres of a pore voxel and the nearest solid one, less ½.

    shares: of the pore volume with δ from n to n + 1, for n = 0, 1, …; NaN where untold.
    """

    shares: Floats
    mean: float | None


def pore_sizes(labels: Medium) -> PoreSizes:
    """`labels` are those of `walled`. A voxel that is as near to a wall has only a lower limit."""
    counts = np.zeros(4, np.int64)
    for found in _nearest(labels):
        if len(found) > len(counts):
            counts = np.pad(counts, (0, len(found) - len(counts) + len(found) % 2))
        counts[: len(found)] += found
    counts[:2] = 0
    by_square = kaplan_meier(counts[1::2], counts[::2])
    shares, sizes = by_square.shares[1:], np.sqrt(np.arange(1, len(counts) // 2)) - 0.5
    binned = np.bincount(sizes.astype(np.intp), shares).astype(float)
    if by_square.untold > _MOST_UNTOLD:
        return PoreSizes(binned, None)
    return PoreSizes(binned, float(np.nansum(shares * sizes) + by_square.untold * sizes[-1]))


def _nearest(labels: Medium) -> list[Integers]:
    """By blocks, how many voxels have each key.

    A key is twice the squared distance to a wall or a solid, plus 1 if a solid is nearer.
    """
    far = math.ceil(math.hypot(*labels.shape) / 2) + 1
    along_first = _along_first_axis(labels, far)

    def count(part: slice) -> Integers:
        block = along_first[part].astype(np.min_scalar_type(4 * far**2 + 1))
        keys = 2 * (block >> 1) ** 2 + (block & 1)
        for _ in range(1, labels.ndim):
            keys = _spread(np.moveaxis(keys, -1, 0))
        return np.bincount(keys.ravel())

    return by_blocks(count, len(labels), labels[0].size, _BLOCK)


def _along_first_axis(labels: Medium, far: int) -> Integers:
    """The same with plain distances, within each line; `far` stands for a line of pores alone."""
    by_label = np.zeros(3, np.min_scalar_type(2 * far + 2))
    by_label[[0, 1, WALL]] = 2 * far, 1, 0
    keys = np.empty_like(labels, by_label.dtype)
    by_blocks(lambda z: np.copyto(keys[z], by_label[labels[z]]), len(keys), keys[0].size, _BLOCK)
    for planes in (keys, keys[::-1]):
        # Twice round the box, to reach across its faces.
        for at in range(1 - len(planes), len(planes)):
            np.minimum(planes[at], planes[at - 1] + 2, out=planes[at])
    return keys


def _spread(keys: Integers) -> Integers:
    """The least of key + 2n² over the voxels n steps away along the first axis, which wraps."""
    side, half = len(keys), len(keys) // 2
    best = np.array(keys, order="C")
    wrapped = np.concatenate([best[side - half :], best, best[:half]])
    trial = np.empty_like(best)
    for n in range(1, half + 1):
        if n % 4 == 1 and 2 * n * n >= best.max():
            break
        np.minimum(wrapped[half - n :][:side], wrapped[half + n :][:side], out=trial)
        trial += 2 * n * n
        np.minimum(best, trial, out=best)
    return best
