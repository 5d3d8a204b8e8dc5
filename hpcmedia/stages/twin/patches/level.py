"""A scan's features at one coarseness, as a library of patches."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import fft

from hpcmedia.core.arrays import Array, Floats, Mask, Medium
from hpcmedia.descriptors.parabolas import Parabolas
from hpcmedia.parallel import threads
from hpcmedia.stages.twin.patches.kernels import BASE, HALF, KEYS, Library
from hpcmedia.stages.twin.patches.rows import SIDE

# The largest feature. The difference of two then fits in a signed byte.
TOP = 127
_BINS = 4096
# A lag with fewer pairs than this share of the voxels is mostly noise.
_FEWEST_PAIRS = 0.02
# A feature is tanh(signed distance / width), for this width in its level's voxels.
_WIDTH = 1.5
# So this is how fast it rises across the surface, per voxel.
SLOPE = TOP / 2 / _WIDTH
# Distances are told apart up to this many widths, and voxels.
_WIDTHS, _FARTHEST = 2.5, 11


def channel_labels(labels: int) -> range:
    """Those that have a channel. Of two, the first tells all."""
    return range(1 if labels == 2 else labels)


class PyramidLevel:
    """The scan, shrunk by `factor`. Its voxels are indices of labels, or `labels` outside it."""

    def __init__(self, scan: Medium, labels: int, factor: int, mirrors: Sequence[int]) -> None:
        self.factor, self.inside = factor, shrunk(scan < labels, factor) == 1
        self.channels = channel_labels(labels)
        self.features = np.array([_feature(scan, n, labels, factor) for n in self.channels])
        self.variances = [max(float(each[self.inside].var()), 1e-6) for each in self.features]
        counts = [np.bincount(each[self.inside], minlength=TOP + 1) for each in self.features]
        self._below = np.cumsum(counts, axis=1) / counts[0].sum()
        usable, sums = whole_patches(self.inside), _octant_sums(self.features)
        self._steps = np.quantile(sums[0][_corners(usable.shape, 0)][usable][::7], (1 / 3, 2 / 3))
        codes, keys = self._coded(sums), np.zeros(usable.shape, np.uint16)
        for octant in itertools.product((0, HALF), repeat=3):
            keys = keys * np.uint16(BASE) + codes[_corners(usable.shape, octant)]
        keys = keys[usable]
        self.library = Library(
            np.array([self.features, self.features[..., ::-1]]),
            np.array(mirrors, np.int64),
            usable,
            np.flatnonzero(usable).astype(np.int32)[np.argsort(keys, kind="stable")],
            np.append(0, np.cumsum(np.bincount(keys, minlength=KEYS))),
        )

    def codes(self, features: Array) -> Array:
        """What the octant of a patch that begins at each voxel mostly holds."""
        return self._coded(_octant_sums(features))

    def _coded(self, sums: Array) -> Array:
        if len(sums) == 1:
            low, high = self._steps.astype(np.uint16)
            return (sums[0] > low).view(np.uint8) + (sums[0] > high)
        codes, highest = np.zeros(sums.shape[1:], np.uint8), np.maximum.reduce(sums)
        for channel in range(1, len(sums)):
            np.maximum(codes, (sums[channel] == highest) * np.uint8(channel), out=codes)
        return codes

    def with_histogram(self, fields: Floats) -> Array:
        """Features in the order of these fields' values, and with the scan's histograms."""
        return np.array([_matched(*each) for each in zip(fields, self._below, strict=True)])

    def correlation(self, channel: int, box: Sequence[int]) -> Floats:
        """A feature's autocorrelation by lag, over the pairs inside the scan, as χ is measured."""
        values = self.features[channel][self.inside]
        centred = ((self.features[channel] - values.mean()) * self.inside).astype(np.float32)
        reach = [min(n // 2, (side - 1) // 2) for n, side in zip(centred.shape, box, strict=True)]
        padded = [fft.next_fast_len(n + r, True) for n, r in zip(centred.shape, reach, strict=True)]
        lags = np.ix_(*(np.arange(-n, n + 1) for n in reach))
        products, pairs = (
            fft.irfftn(np.abs(fft.rfftn(each, padded)) ** 2, padded)[lags]
            for each in (centred, self.inside.astype(np.float32))
        )
        known = pairs > _FEWEST_PAIRS * len(values)
        return known * products / np.maximum(pairs, 1) / self.variances[channel]


def _matched(field: Floats, below: Floats) -> Array:
    """`below`: the share of the voxels that are to have at most each value."""
    low, binned = float(field.min()), np.empty(field.shape, np.uint16)
    scale = (_BINS - 1) / max(float(field.max()) - low, 1e-6)

    def count(at: slice) -> Array:
        binned[at] = (field[at] - low) * scale
        return np.bincount(binned[at].ravel(), minlength=_BINS)

    counts = np.sum(threads.over(field, count), axis=0)
    table = np.searchsorted(below, (np.cumsum(counts) - counts / 2) / field.size).astype(np.uint8)
    return threads.filled(np.empty(field.shape, np.uint8), lambda at: table.take(binned[at]))


def shrunk(values: Array, factor: int) -> Floats:
    """The means of whole blocks."""
    sums = values[tuple(slice(n - n % factor) for n in values.shape)].astype(np.float32)
    for axis in range(3):
        lines = np.moveaxis(sums, axis, 0)
        sums = np.moveaxis(reduce(np.add, (lines[n::factor] for n in range(factor))), 0, axis)
    return sums / factor**3


def mirrored(volume: Array, mirror: int) -> Array:
    return np.flip(volume, tuple(axis - 3 for axis in range(3) if mirror & 4 >> axis))


def whole_patches(inside: Mask) -> Mask:
    """By first corner, whether a patch lies inside."""
    return np.ascontiguousarray(over_cubes(inside[None], SIDE, np.logical_and)[0])


def _octant_sums(features: Array) -> Array:
    return over_cubes(features.astype(np.uint16), HALF, np.add)


def over_cubes(values: Array, side: int, join: np.ufunc) -> Array:
    """[channel, first corner]: the values in each cube, joined. Its side is a power of two."""
    for axis in (1, 2, 3):
        lines = np.moveaxis(values, axis, 0)
        for n in range(side.bit_length() - 1):
            lines = join(lines[: -(2**n)], lines[2**n :])
        values = np.moveaxis(lines, 0, axis)
    return values


def _corners(shape: Sequence[int], start: Sequence[int] | int) -> tuple[slice, ...]:
    return tuple(slice(at, at + n) for at, n in zip(np.broadcast_to(start, 3), shape, strict=True))


def signed_distance(
    scan: Medium, label: int, labels: int, width: float, axes: Sequence[int] = (0, 1, 2)
) -> Floats:
    """tanh(distance from the label's surface / width), positive within it, along these axes."""
    reach, own = min(math.ceil(_WIDTHS * width), _FARTHEST), scan == label
    depth = np.tanh((np.sqrt(np.arange(reach**2 + 1)) - 0.5).clip(0) / width).astype(np.float32)
    signed = depth[_squared_distances(~own & (scan < labels), reach, axes)]
    signed -= depth[_squared_distances(own, reach, axes)]
    return signed


def _feature(scan: Medium, label: int, labels: int, factor: int) -> Array:
    signed = signed_distance(scan, label, labels, _WIDTH * factor)
    return np.rint((shrunk(signed, factor) + 1) * (TOP / 2)).astype(np.uint8)


def _squared_distances(marked: Mask, reach: int, axes: Sequence[int]) -> Array:
    """To the nearest marked voxel, up to reach². A step along any other axis costs all of that."""
    top = reach**2
    parabolas = Parabolas(marked.shape, [1 if n in axes else top for n in range(3)], False)
    return parabolas.lowest(lambda z, kind: ~marked[z] * kind.type(top), top)
