"""The overlapping patches that cover a periodic box at one level, each with a source in the scan.

Matching and voting in turn is the texture optimisation of Kwatra et al. (ACM Trans. Graph. 24, 795,
2005). Prices and a bound on pieces make it use all of the scan, and copy none of it at length.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Integers
from hpcmedia.parallel import threads
from hpcmedia.stages.twin.feedback import CorrelationFeedback
from hpcmedia.stages.twin.patches import kernels
from hpcmedia.stages.twin.patches.kernels import HALF, Fees, Tiling
from hpcmedia.stages.twin.patches.level import PyramidLevel
from hpcmedia.stages.twin.patches.rows import SIDE

# A price moves by this share of the mean distance, for a block that is used twice too often.
_PRICE_GAIN, _PRICE_MEMORY = 0.05, 0.9
# Blocks are large enough for each to be due this many patches.
_DUE = 2
# No more patches may join a piece that covers this share of the box.
_LARGEST_PIECE = 0.01
# A patch's vote counts as 1/distance, where this share of the mean distance is added to each.
_DOUBT = 0.1


class Quilt:
    """sources: [z, y, x, 4] by patch, as in kernels.py. prices: by block of the scan.

    corners: the first ones of the patches along each axis.
    """

    def __init__(self, level: PyramidLevel, box: Sequence[int], stride: int, draws: int) -> None:
        self.level, self._draws = level, draws
        depth, rows, columns = self.box = tuple(max(round(n / level.factor), SIDE) for n in box)
        self.shape = tuple(math.ceil(n / stride) for n in self.box)
        z, y, x = (np.arange(m) * n // m for n, m in zip(self.box, self.shape, strict=True))
        self.corners, self._tiling = (z, y, x), Tiling(z, y, x, (depth, rows, columns))
        usable, patches = level.library.usable, math.prod(self.shape)
        self._coarseness = max(round(math.log2(_DUE * usable.sum() / patches) / 3), 1)
        due = usable
        for axis, n in enumerate(usable.shape):
            due = np.add.reduceat(due, range(0, n, 2**self._coarseness), axis, np.int32)
        self._due = due * (patches / due.sum())
        side = math.cbrt(_LARGEST_PIECE * math.prod(self.box)) - HALF
        self._most = max(side / stride, 1.5) ** 3

    @cached_property
    def feedback(self) -> list[CorrelationFeedback]:
        """For each channel."""
        level, box = self.level, self.box
        return [CorrelationFeedback(level.correlation(n, box), box) for n in level.channels]

    def unset(self) -> Integers:
        return np.full((*self.shape, 4), -SIDE, np.int16)

    def no_prices(self) -> Floats:
        return np.zeros(self._due.shape, np.float32)

    def match(self, features: Array, sources: Integers, prices: Floats, seed: int) -> Floats:
        """Improve the sources for a twin with these features, and the prices by their use.

        Both change in place. Returns each patch's distance from its source.
        """
        twin = np.pad(features, [(0, 0), *[(0, SIDE)] * 3], "wrap")
        codes, before = np.ascontiguousarray(self.level.codes(twin)), sources.copy()
        keys = self.shifts(sources).ravel() % (size := 8 * sources.size + 1)
        fees = Fees(prices, self._coarseness, np.bincount(keys, minlength=size) > self._most)
        distances = np.zeros(self.shape, np.float32)

        def plane(i: int) -> None:
            patch = np.empty((len(twin), SIDE, SIDE, SIDE), np.uint8)
            given = self.level.library, self._tiling, fees, twin, codes, before
            kernels.match_plane(*given, sources, distances, i, self._draws, seed, patch)

        threads.each(plane, range(len(sources)))
        excess = (self._use(sources) - self._due) / np.maximum(self._due, 1)
        prices *= _PRICE_MEMORY
        prices += _PRICE_GAIN * distances.mean() * np.minimum(excess, 4)
        return distances

    def _use(self, sources: Integers) -> Integers:
        corners, last = sources[..., 1:], np.array(self.level.library.usable.shape) - 1
        blocks = np.where(reversed_axes(sources), last - corners, corners) >> self._coarseness
        flat = np.ravel_multi_index(tuple(blocks.reshape(-1, 3).T), self._due.shape)
        return np.bincount(flat, minlength=self._due.size).reshape(self._due.shape)

    def shifts(self, sources: Integers) -> Integers:
        """A number that is the same for patches with the same mirror and the same shift."""
        keys = np.empty(self.shape, np.int64)
        kernels.shift_keys(self._tiling, sources, keys)
        return keys

    def vote(self, sources: Integers, distances: Floats, sharpness: float = 1) -> Floats:
        """[channel, z, y, x]: the weighted mean of the patches over each voxel."""
        features, (_, rows, columns) = self.level.library.features, self.box
        window = (np.sin(np.pi * (np.arange(SIDE) + 0.5) / SIDE) ** sharpness).astype(np.float32)
        weights = 1 / (distances / (distances.mean() + 1) + np.float32(_DOUBT))
        fields, ones = np.empty((features.shape[1], *self.box), np.float32), np.ones(SIDE, np.uint8)

        def plane(z: int) -> None:
            sums = np.zeros((len(fields) + 1, rows + SIDE, columns + SIDE), np.float32)
            kernels.vote_plane(features, self._tiling, sources, weights, window, z, ones, sums)
            sums[:, :SIDE] += sums[:, rows:]
            sums[:, :, :SIDE] += sums[:, :, columns:]
            np.divide(sums[:-1, :rows, :columns], sums[-1, :rows, :columns], out=fields[:, z])

        threads.each(plane, range(self.box[0]))
        return fields

    def inherited(self, coarser: "Quilt", sources: Integers) -> Integers:
        """Each patch's place within the source of the coarser patch around it."""
        ratio = coarser.level.factor / self.level.factor
        nearest, corners = [], np.empty((*self.shape, 3))
        for axis in range(3):
            side, count = coarser.box[axis], coarser.shape[axis]
            centres = (self.corners[axis] + HALF) * side / self.box[axis]
            parents = np.rint((centres - HALF) * count / side).astype(int)
            within = centres - coarser.corners[axis][parents % count] - parents // count * side
            np.moveaxis(corners[..., axis], axis, -1)[...] = within
            nearest.append(parents % count)
        found = sources[np.ix_(*nearest)]
        # Shrinking drops the last planes, which are a mirror image's first.
        dropped = np.array(self.level.inside.shape) - ratio * np.array(coarser.level.inside.shape)
        corners = (corners + found[..., 1:]) * ratio - HALF + reversed_axes(found) * dropped
        last = np.array(self.level.library.usable.shape) - 1
        found[..., 1:] = np.clip(np.floor(corners + 0.5), 0, last)
        return found


def reversed_axes(sources: Integers) -> Array:
    return sources[..., :1] & np.array([4, 2, 1], np.int16) > 0
