"""Local thickness: the diameter of the largest ball within a phase that holds a given voxel.

This is the measure of Hildebrand and Rüegsegger (J. Microsc. 185, 67, 1997) for voxels. A ball has
its centre on a voxel, and reaches up to the centre of the nearest voxel of another label. It may
cross the border of a scan, or its mask, since nothing is known to stop it there.

The voxels of at least a given thickness are the union of the balls that are so large. No ball holds
a voxel of another label, so one union serves all labels.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Integers, Mask, Medium
from hpcmedia.descriptors.blocks import by_blocks
from hpcmedia.descriptors.parabolas import Parabolas, whole_squares

_BLOCK = 2**18
# Distances are first sought this far, for which a byte is enough.
_FIRST_REACH = 15
# The cost of a union grows with its balls. So the large ones are found on every second, fourth, …
# voxel, as long as they are this many of those across, and the sample still has so many.
_FEWEST_ACROSS, _FEWEST_POINTS = 32, 2**17


@dataclass(frozen=True)
class Thickness:
    """shares: [label, diameter], of the label's volume that is at least so thick. The last is 0.

    scatter: their standard errors, from the differences between the sample's corners, and at
        least those of so many independent balls as the label has room for.
    A label that is absent, or that fills the sample, has NaN for its shares and its mean.
    """

    diameters: Floats
    shares: Floats
    scatter: Floats
    means: Floats


def local_thickness(
    medium: Medium, periodic: bool, mask: Mask | None, sides: Sequence[float], labels: int
) -> Thickness:
    """Of each of so many labels, which the medium numbers from 0."""
    steps, parts = whole_squares(sides)
    lattice = Parabolas(medium.shape, steps, periodic)
    squares, largest, volumes = _squared_radii(medium, labels, mask, lattice, parts)
    diameters = _diameters(2 * math.sqrt(largest.max() / parts))
    least = np.ceil(parts * diameters**2 / 4).astype(np.int64)
    in_blocks = by_blocks(lambda z: _distinct(squares[z]), len(squares), squares[0].size, _BLOCK)
    occurring = np.unique(np.concatenate(in_blocks))
    first = np.searchsorted(occurring, least)
    shares, scatter = np.zeros((2, labels, len(diameters)))
    shares[:, 0] = 1
    stride_of = [_strides(diameter, medium.shape, sides) for diameter in diameters]
    for strides, run in itertools.groupby(range(1, len(diameters) - 1), stride_of.__getitem__):
        own, some = list(run), tuple(slice(n // 2, None, n) for n in strides)
        sparse = np.ascontiguousarray(squares[some])
        coarse = Parabolas(sparse.shape, np.multiply(steps, np.square(strides)).tolist(), periodic)
        passed = _thresholds_passed(sparse, least[own].tolist(), occurring, coarse)
        shares[:, own], scatter[:, own] = _shares(medium[some], labels, passed, sparse, len(own))
    shares = np.minimum.accumulate(shares, axis=1)
    room = np.maximum(volumes, 1)[:, None] * math.prod(sides) / diameters**medium.ndim
    scatter = np.maximum(scatter, np.sqrt(shares * (1 - shares) / room))
    shares[largest == 0] = scatter[largest == 0] = np.nan
    # Between two diameters, the thickness is taken as the middle of those that occur there.
    low, high = (
        np.sqrt(np.minimum(occurring[at], largest[:, None]) / parts)
        for at in (first[:-1], first[1:] - 1)
    )
    means = np.where(largest > 0, (-np.diff(shares) * (low + high)).sum(axis=1), np.nan)
    return Thickness(diameters, shares, scatter, means)


def _diameters(largest: float) -> Floats:
    """Half voxels from 2 to 8, and then eight per octave, to the first beyond the largest."""
    found = [2.0]
    while found[-1] <= largest:
        found.append(found[-1] + max(2 ** math.floor(math.log2(found[-1])) / 8, 0.5))
    return np.array(found)


def _distinct(values: Integers) -> Integers:
    if values.max() > values.size:
        return np.unique(values).astype(np.int64)
    return np.flatnonzero(np.bincount(values.ravel().astype(np.intp)))


def _strides(diameter: float, shape: Sequence[int], sides: Sequence[float]) -> tuple[int, ...]:
    strides = (1,) * len(shape)
    for spacing in (2**n for n in range(1, int(diameter / _FEWEST_ACROSS).bit_length())):
        wider = tuple(
            max(min(int(spacing / side), n // _FEWEST_ACROSS), 1)
            for n, side in zip(shape, sides, strict=True)
        )
        if math.prod(shape) >= _FEWEST_POINTS * math.prod(wider):
            strides = wider
    return strides


def _squared_radii(
    medium: Medium, labels: int, mask: Mask | None, lattice: Parabolas, parts: int
) -> tuple[Integers, Integers, Integers]:
    """Of the ball on each voxel, with 0 outside the mask; and each label's largest, and volume."""
    squares: Array = np.zeros(medium.shape, np.uint8)
    largest, volumes = np.zeros((2, labels), np.int64)
    for label in range(labels):
        own, others = medium == label, medium != label
        if mask is not None:
            own &= mask
            others &= mask
        volumes[label] = np.count_nonzero(own)
        if not (volumes[label] and others.any()):
            continue
        free = np.logical_not(others, out=others)
        for top in (parts * _FIRST_REACH**2 * 5**n for n in itertools.count()):
            found = lattice.lowest(lambda z, kind: free[z] * kind.type(top), top)  # noqa: B023
            found *= own
            largest[label] = found.max()
            if largest[label] < top:
                break
        squares = squares.astype(np.promote_types(squares.dtype, found.dtype), copy=False)
        squares += found
    return squares, largest, volumes


def _thresholds_passed(
    squares: Integers, thresholds: Sequence[int], occurring: Integers, lattice: Parabolas
) -> Medium:
    """For each voxel, how many of these rising squared radii its largest ball reaches."""
    passed = np.zeros(squares.shape, np.uint8)
    for number, (low, high) in enumerate(itertools.pairwise([*thresholds, math.inf]), 1):
        if len(own := occurring[(occurring >= low) & (occurring < high)]):
            _mark_union(passed, number, squares, int(own[0]), int(own[-1]), lattice)
    return passed


def _mark_union(
    marks: Medium, mark: int, squares: Integers, low: int, top: int, lattice: Parabolas
) -> None:
    """Raise the marks within the balls whose squared radii are from `low` to `top`."""

    def keys_of(planes: slice, kind: np.dtype) -> Array:
        own = squares[planes]
        return top - own.astype(kind, copy=False) * ((own >= low) & (own <= top))

    def raise_marks(planes: slice) -> None:
        inside = (keys[planes] < top).view(np.uint8)
        np.maximum(marks[planes], inside * np.uint8(mark), out=marks[planes])

    keys = lattice.lowest(keys_of, top)
    by_blocks(raise_marks, len(marks), marks[0].size, _BLOCK)


def _shares(
    medium: Medium, labels: int, passed: Medium, squares: Integers, thresholds: int
) -> tuple[Floats, Floats]:
    """[label, threshold], and their scatter. A voxel with no ball is outside the mask."""
    width = thresholds + 2

    def count(corner: tuple[slice, ...]) -> Integers:
        def in_block(planes: slice) -> Integers:
            kinds = (passed[corner][planes] + np.uint8(1)) * (squares[corner][planes] > 0)
            codes = own[planes].astype(np.intp) * width + kinds
            return np.bincount(codes.ravel(), minlength=labels * width)

        own = medium[corner]
        return np.sum(by_blocks(in_block, len(own), own[0].size, _BLOCK), axis=0)

    halves = ((slice(n // 2), slice(n // 2, n))[n == 1 :] for n in medium.shape)
    counts = np.reshape(list(map(count, itertools.product(*halves))), (-1, labels, width))
    at_least = np.cumsum(counts[..., :0:-1], axis=-1)[..., ::-1]
    volumes, thick = at_least[..., :1], at_least[..., 1:]
    whole = np.maximum(volumes.sum(axis=0), 1)
    shares = thick.sum(axis=0) / whole
    return shares, math.sqrt(len(counts)) * (thick - shares * volumes).std(axis=0, ddof=1) / whole
