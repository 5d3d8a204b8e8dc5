"""The tips of the wedges at triple lines, which are too thin for voxels to show.

A row of voxels may step from label a to b across the tip of a wedge of c. It then shows one face ab
in place of two, ac and cb. A wedge widens evenly, so half as many rows miss it as show it one voxel
thick, and those can be counted.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from hpcmedia.core.arrays import Integers, Mask, Medium
from hpcmedia.descriptors.tiles import Tally, Tile, by_tiles, totals, voxels_of

# The area that a face stands for, on average over all normals, by dimensions.
_MEAN_AREA = {2: math.pi / 4, 3: 2 / 3}
# A layer is a wedge, and no coating, if it ends within so many times its thickness, or voxels.
_SHARPEST, _FARTHEST = 2, 6


def with_wedges(
    areas: dict[tuple[int, ...], float],
    labels: Medium,
    periodic: bool,
    mask: Mask | None,
    sides: Sequence[float],
) -> dict[tuple[int, ...], float]:
    """The `areas` of `find_interfaces`, with what the tips hide."""

    def measure(tile: Tile) -> Tally:
        cells = [tile.cells([axis]) for axis in range(labels.ndim)]
        tally = Tally(cells)
        for axis, each in enumerate(cells):
            whole = each.whole & tile.ahead(each.whole, axis, -1) & tile.own
            kinds = Counter(_thin_ends(tile, axis, whole, sides).tolist())
            tally.sums |= {(kind, axis): count for kind, count in kinds.items()}
        return tally

    halo = [_reach(max(sides), side) + 1 for side in sides]
    tallies = by_tiles(measure, labels, periodic, mask, halo)
    hidden = totals(tallies, _MEAN_AREA[labels.ndim] / 2 / (voxels_of(tallies) * sides), 3)
    false: dict[tuple[int, ...], float] = defaultdict(float)
    for (a, b, _), area in hidden.items():
        false[a, b] += area
    mended = dict(areas)
    for (a, b, c), area in hidden.items():
        # Around a pinhole in a coating, the count would take more of ab than there is.
        area *= min(1, areas.get((a, b), 0) / 2 / false[a, b])
        for pair, sign in (((a, b), -1), ((a, c), 1), ((b, c), 1)):
            key = min(pair), max(pair)
            mended[key] = mended.get(key, 0.0) + sign * area
    return mended


def _reach(thickness: float, side: float) -> int:
    return min(math.ceil(_SHARPEST * thickness / side), _FARTHEST)


def _thin_ends(tile: Tile, axis: int, whole: Mask, sides: Sequence[float]) -> Integers:
    """The labels a < b and c, as bytes, of each row a c b that has a row a b near it."""
    labels, stride = tile.labels, tile.strides[axis]
    before, after = tile.ahead(labels, axis, -1), tile.ahead(labels, axis)
    at = np.flatnonzero(whole & (before != labels) & (labels != after) & (before != after))
    a, b, ends = before.take(at), after.take(at), np.zeros(len(at), bool)
    reaches = [_reach(sides[axis], side) * (n != axis) for n, side in enumerate(sides)]
    for steps in itertools.product(*(range(-n, n + 1) for n in reaches)):
        first, middle, last = (
            labels.take(at + np.dot(steps, tile.strides) + n * stride) for n in (-1, 0, 1)
        )
        ends |= ((first == a) & (middle == b)) | ((middle == a) & (last == b))
    return np.dot([65536, 256, 1], [np.minimum(a, b), np.maximum(a, b), labels.take(at)])[ends]
