"""The direction of the smooth surface or line that a staircase of voxel faces or edges stands for.

Summed as vectors, the faces of a patch give its normal, and the edges of a stretch of line give its
tangent, however they are stepped. So each step takes its direction from the steps around it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Integers
from hpcmedia.descriptors.tiles import Cells, Tile

# Half-widths of a window, and what a halo needs beyond that.
_NARROWEST, _WIDEST, _MARGIN = 2, 20, 2


@dataclass(frozen=True)
class Steps:
    """The faces across an axis of a tile, or the edges along it.

    at: a step joins this place to the next. kinds: which labels meet. signs: which way it points.
    """

    at: Integers
    kinds: Integers
    signs: Array

    def __getitem__(self, which: Array | slice) -> "Steps":
        return Steps(self.at[which], self.kinds[which], self.signs[which])


class Tally:
    """A tile's sums, by kind and axis; and by axis, the voxels that they stand for."""

    def __init__(self, cells: Sequence[Cells]) -> None:
        self.sums: dict[tuple[int, int], float] = {}
        self.voxels = [each.voxels for each in cells]


def voxels_of(tallies: Sequence[Tally]) -> Integers:
    return np.maximum(np.sum([each.voxels for each in tallies], axis=0), 1)


def totals(
    tallies: Sequence[Tally], per_step: Floats, meeting: int
) -> dict[tuple[int, ...], float]:
    """By the labels that meet, each of which is one byte of a kind."""
    found: dict[tuple[int, ...], float] = defaultdict(float)
    for (kind, axis), count in (item for each in tallies for item in each.sums.items()):
        found[tuple(kind.to_bytes(meeting))] += float(count * per_step[axis])
    return dict(found)


def halo_for(sides: Sequence[float], width: int) -> list[int]:
    """For a window whose half-width, for cubes, is `width`.

    Beside a coarse axis the steps are higher, and the window must be wider to span several.
    """
    length = width * max(sides) ** 0.85
    return [min(max(round(length / side), _NARROWEST), _WIDEST) + _MARGIN for side in sides]


def window_weight(tile: Tile) -> int:
    """A vector's component, if there were a step of sign 1 at every place."""
    return math.prod(2 * (width - _MARGIN) for width in tile.halo) ** 2


def with_directions(
    tile: Tile, steps: Sequence[Steps], strides: Sequence[int]
) -> Iterator[tuple[int, list[Steps], list[Array]]]:
    """Each kind; by axis, the tile's own steps of it; and for those, the vectors of their windows.

    strides: from the start of a step to its end.
    """
    for kind, of_kind in _by_kind(steps):
        own = [each[np.flatnonzero(tile.own.take(each.at))] for each in of_kind]
        if not any(len(each.at) for each in own):
            continue
        vectors = [np.empty((len(own), len(each.at)), np.float32) for each in own]
        for axis, each in enumerate(of_kind):
            sums = _window_sums(tile, each, strides[axis])
            for vector, wanted, stride in zip(vectors, own, strides, strict=True):
                vector[axis] = sums.take(wanted.at)
                vector[axis] += sums[stride:].take(wanted.at)
        yield kind, own, vectors


def _by_kind(steps: Sequence[Steps]) -> Iterator[tuple[int, Sequence[Steps]]]:
    kinds = np.concatenate([each.kinds for each in steps])
    if len(kinds) and kinds.min() == kinds.max():
        yield int(kinds[0]), steps
        return
    ordered = [each[np.argsort(each.kinds, kind="stable")] for each in steps]
    for kind in np.unique(kinds):
        ends = (each.kinds.searchsorted([kind, int(kind) + 1]) for each in ordered)
        yield int(kind), [each[slice(*at)] for each, at in zip(ordered, ends, strict=True)]


def _window_sums(tile: Tile, steps: Steps, length: int) -> Array:
    """At each place, over the steps around it, weighted by a rounded triangle along each axis.

    As in Sobel's operator, the window is a little wider across the steps than along them, which
    keeps its vector from leaning towards the diagonals.
    """
    widths = [width - _MARGIN for width in tile.halo]
    lead = int(np.dot(tile.strides, widths))
    values = np.zeros(
        len(tile.labels) + 2 * lead, np.min_scalar_type(-window_weight(tile) // 2 - 1)
    )
    values[lead:][steps.at] = steps.signs
    for width, stride in zip(widths, tile.strides, strict=True):
        for count in (width, width, 2) if stride == length else (width, width, 2, 2):
            values = _running_sum(values, count, stride)
    return values


def _running_sum(values: Array, count: int, stride: int) -> Array:
    """Of `count` values, `stride` apart, from each place on; by doubling."""
    if count == 1:
        return values
    half = _running_sum(values, count // 2, stride)
    shift = count // 2 * stride
    doubled = half[:-shift] + half[shift:]
    return doubled[:-stride] + values[2 * shift :] if count % 2 else doubled
