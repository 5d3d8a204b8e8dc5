"""The length of the smooth lines on which three labels meet, per volume; in 2D, points per area.

A line runs along each voxel edge that has three labels around it, and their order gives it a sense.
Each edge counts by its projection on the line's tangent. That removes the steps, and also the
detours and small loops that voxels make in a sharp wedge.
"""

import math
from collections.abc import Sequence

import numpy as np

from hpcmedia.core.arrays import Mask, Medium
from hpcmedia.descriptors.staircase import (
    Steps,
    Tally,
    halo_for,
    totals,
    voxels_of,
    with_directions,
)
from hpcmedia.descriptors.tiles import Tile, by_tiles

_WINDOW = 5


def find_triple_lines(
    labels: Medium, periodic: bool, mask: Mask | None, sides: Sequence[float]
) -> dict[tuple[int, ...], float]:
    """By each three labels that meet, in rising order."""
    flat = labels.ndim == 2
    # The axes around each kind of edge. Those of an image stand out of its plane.
    planes = [(0, 1)] if flat else [(1, 2), (2, 0), (0, 1)]
    lengths = np.array([1.0] if flat else sides)

    def measure(tile: Tile) -> Tally:
        cells = [tile.cells(plane) for plane in planes]
        strides, tally = [0] if flat else tile.strides, Tally(cells)
        # A place stands for its voxel's far corner, so an edge lies in the next layer of voxels.
        edges = [
            _edges(tile, np.roll(tile.labels, -stride), plane, np.roll(each.whole, -stride))
            for plane, each, stride in zip(planes, cells, strides, strict=True)
        ]
        for kind, steps, vectors in with_directions(tile, edges, strides):
            for axis, own in enumerate(steps):
                tangents = vectors[axis] * lengths[:, None]
                # Where all others cancel, an edge keeps its own direction.
                tangents[axis] += 1e-3 * own.signs
                cosines = own.signs / 2 * tangents[axis] / np.linalg.norm(tangents, axis=0)
                tally.sums[kind, axis] = float(
                    cosines @ cells[axis].weights(own.at + strides[axis])
                )
        return tally

    tallies = by_tiles(measure, labels, periodic, mask, halo_for(sides, _WINDOW))
    return totals(tallies, lengths / (voxels_of(tallies) * math.prod(sides)), 3)


def _edges(tile: Tile, labels: Medium, plane: tuple[int, int], whole: Mask) -> Steps:
    """Their signs are in halves: of the four voxels around an edge, each three give a half."""
    right, up = (tile.ahead(labels, axis) for axis in plane)
    ring = [labels, right, tile.ahead(right, plane[1]), up]
    # Where a diagonal joins like voxels, the other two labels only touch at a point.
    changes = sum((ring[n] != ring[n - 1]).view(np.uint8) for n in range(4))
    at = np.flatnonzero(whole & (changes > 2) & (ring[0] != ring[2]) & (ring[1] != ring[3]))
    around = np.array([each.take(at) for each in ring], np.int64)
    a, b, c = (np.roll(around, n, axis=0) for n in range(3))
    signs = np.sign((a - b) * (b - c) * (c - a))
    kinds = np.tensordot([65536, 256, 1], np.sort([a, b, c], axis=0), axes=1)
    keys, index = np.unique((at << 24 | kinds)[signs != 0], return_inverse=True)
    return Steps(keys >> 24, keys & 0xFFFFFF, np.bincount(index, signs[signs != 0]).astype(np.int8))
