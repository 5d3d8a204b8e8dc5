"""Chords: the unbroken runs of one phase along an axis."""

from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Integers, Medium
from hpcmedia.descriptors.censoring import WALL, Distribution, kaplan_meier

# Voxels at a time, which keeps the lists of runs in the cache.
_BLOCK = 2**17


@dataclass(frozen=True)
class Runs:
    """counts: by [value, ends that meet a wall, length]. endless: lines of one value, by value."""

    counts: Integers
    endless: Integers

    @property
    def side(self) -> int:
        return self.counts.shape[-1] - 1


def find_runs(labels: Medium, axis: int) -> Runs:
    """`labels` are those of `walled`."""
    lines, side = np.moveaxis(labels, axis, -1), labels.shape[axis]
    counts, endless = np.zeros(9 * (side + 1), np.int64), np.zeros(3, np.int64)
    step = max(1, _BLOCK // lines[0].size)
    for at in range(0, len(lines), step):
        block = np.ascontiguousarray(lines[at : at + step]).reshape(-1, side)
        before = np.roll(block, 1, axis=1)
        starts = np.flatnonzero(block != before)
        bounds = np.searchsorted(starts, side * np.arange(len(block) + 1))
        broken = np.diff(bounds) > 0
        endless += np.bincount(block[~broken, 0], minlength=3)
        # The last run of a line goes on into its first.
        first, last = bounds[:-1][broken], bounds[1:][broken] - 1
        values = block.ravel()[starts]
        ends, after = np.roll(starts, -1), np.roll(values, -1)
        ends[last], after[last] = starts[first] + side, values[first]
        kinds = 3 * values + (before.ravel()[starts] == WALL) + (after == WALL)
        counts += np.bincount(ends - starts + kinds * np.intp(side + 1), minlength=len(counts))
    return Runs(counts.reshape(3, 3, side + 1)[:WALL], endless[:WALL])


def chord_lengths(runs: Runs, value: int) -> Distribution:
    """Each chord is followed from each of its ends that can be seen."""
    whole, cut, _ = runs.counts[value]
    return kaplan_meier(2 * whole, cut)
