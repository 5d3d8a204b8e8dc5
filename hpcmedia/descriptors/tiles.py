"""Counting what lies between neighbouring voxels: faces, edges and corners.

Each of those belongs to a cell of 2, 4 or 8 voxels, and counts only if the whole cell is inside the
sample. A voxel at the border then stands for the cells beside it that are whole. So a density has
no bias in a random medium, and is exact for a body that keeps away from the border.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Integers, Mask, Medium
from hpcmedia.parallel import threads

T = TypeVar("T")

_OUTSIDE = 255
# The longest side of a tile, by its dimensions. Its arrays then stay in the cache.
_SIDES = {2: 512, 3: 64}


@dataclass(frozen=True)
class Cells:
    """whole: whether the cell that starts at each voxel is inside.

    voxels: how many of the tile's own have a whole cell beside them.
    corners: the shifts from a cell's first voxel to each of its voxels.
    beside, at_border: each voxel's number of whole cells, and the cells with a voxel that lacks
        some; None far from any border.
    """

    whole: Mask
    voxels: int
    corners: list[int]
    beside: Array | None = None
    at_border: Mask | None = None

    def weights(self, at: Integers) -> Floats:
        """How many voxels each of these cells stands for: 1, but more at the border."""
        weights = np.ones(len(at))
        if self.beside is not None and self.at_border is not None:
            few = np.flatnonzero(self.at_border.take(at))
            weights[few] = sum(1 / self.beside.take(at[few] + corner) for corner in self.corners)
        return weights


@dataclass(frozen=True)
class Tile:
    """A block of voxels with a halo, flattened, so that a step along any axis is a shift.

    What is shifted round an end lands in the halo's outermost layer.
    """

    labels: Medium
    shape: tuple[int, ...]
    halo: Sequence[int]

    @cached_property
    def strides(self) -> list[int]:
        return [math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]

    @cached_property
    def own(self) -> Mask:
        own = np.zeros(self.shape, bool)
        own[tuple(slice(width, -width) for width in self.halo)] = True
        return own.ravel()

    def ahead(self, values: Array, axis: int, steps: int = 1) -> Array:
        shift = steps * self.strides[axis]
        return np.concatenate([values[shift:], values[:shift]])

    def cells(self, axes: Sequence[int]) -> Cells:
        """Those that are two voxels long along these axes."""
        whole, corners = self.labels != _OUTSIDE, [0]
        for axis in axes:
            corners += [corner + self.strides[axis] for corner in corners]
        if whole.all():
            return Cells(whole, int(np.count_nonzero(self.own)), corners)
        for axis in axes:
            whole &= self.ahead(whole, axis)
        beside = whole.view(np.uint8)
        for axis in axes:
            beside = beside + self.ahead(beside, axis, -1)
        at_border = beside < len(corners)
        for axis in axes:
            at_border |= self.ahead(at_border, axis)
        voxels = int(np.count_nonzero(self.own & (beside > 0)))
        return Cells(whole, voxels, corners, beside, at_border)


class Tally:
    """A tile's sums, by the labels that meet, as bytes, and by axis; and its voxels by axis."""

    def __init__(self, cells: Sequence[Cells]) -> None:
        self.sums: dict[tuple[int, int], float] = {}
        self.voxels = [each.voxels for each in cells]


def voxels_of(tallies: Sequence[Tally]) -> Integers:
    return np.maximum(np.sum([each.voxels for each in tallies], axis=0), 1)


def totals(tallies: Sequence[Tally], factors: Floats, meeting: int) -> dict[tuple[int, ...], float]:
    """By the labels, of which so many meet, with a factor for each axis."""
    found: dict[tuple[int, ...], float] = defaultdict(float)
    for (labels, axis), count in (item for each in tallies for item in each.sums.items()):
        found[tuple(labels.to_bytes(meeting))] += float(count * factors[axis])
    return dict(found)


def by_tiles(
    function: Callable[[Tile], T],
    labels: Medium,
    periodic: bool,
    mask: Mask | None,
    halo: Sequence[int],
) -> list[T]:
    """The answers for all tiles, which do not depend on the number of threads."""
    labels = np.asarray(
        labels if mask is None else np.where(mask, labels, np.uint8(_OUTSIDE)), np.uint8
    )
    padded = np.pad(labels, [(n, n) for n in halo], "wrap") if periodic else _open(labels, halo)
    windows = []
    for n, width in zip(labels.shape, halo, strict=True):
        parts = math.ceil(n / max(_SIDES[labels.ndim], 8 * width))
        cuts = itertools.pairwise(n * part // parts for part in range(parts + 1))
        windows.append([slice(start, stop + 2 * width) for start, stop in cuts])

    def answer(window: tuple[slice, ...]) -> T:
        return function(Tile(padded[window].ravel(), padded[window].shape, halo))

    return threads.each(answer, itertools.product(*windows))


def _open(labels: Medium, halo: Sequence[int]) -> Medium:
    """Beyond a border of one label, such as a wall or a margin, that label is taken to go on."""
    padded = np.pad(labels, [(n, n) for n in halo], constant_values=_OUTSIDE)
    for axis, width in enumerate(halo):
        layers = np.moveaxis(padded, axis, 0)
        for border, beyond in ((width, width - 1), (-width - 1, -width)):
            inside = layers[border][layers[border] != _OUTSIDE]
            if (inside == inside[:1]).all():
                layers[beyond] = layers[border]
    return padded
