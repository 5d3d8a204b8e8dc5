"""The length of the smooth lines on which three labels meet, per volume; in 2D, points per area.

A line runs along each voxel edge that has three labels around it, and their order gives it a sense.
Each edge counts by its projection on the line's tangent, which is the sum of the edges before and
after it. That removes the steps, and also the detours that voxels make in a sharp wedge.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from hpcmedia.core.arrays import Array, Floats, Integers, Mask, Medium
from hpcmedia.descriptors.tiles import Tally, Tile, by_tiles, totals, voxels_of

# Rounds of averaging along a line, for cubes and at most.
_ROUNDS, _MOST_ROUNDS = 16, 200
_HALO = 8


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
        found = [_edges(tile, plane, each.whole) for plane, each in zip(planes, cells, strict=True)]
        at, kinds, signs = (np.concatenate(column) for column in zip(*found, strict=True))
        axes = np.repeat(range(len(found)), [len(each[0]) for each in found])
        cosines = np.sign(signs)
        if not flat:
            # An edge starts at the first corner of the last voxel around it.
            starts = at + np.array([each.corners[-1] for each in cells])[axes]
            ends = np.array([starts, starts + np.array(tile.strides)[axes]]) << 24 | kinds
            cosines = _cosines(ends, axes, signs, lengths)
        tally = Tally(cells)
        for axis, each in enumerate(cells):
            own = np.flatnonzero((axes == axis) & tile.own.take(at))
            met, index = np.unique(kinds[own], return_inverse=True)
            sums = np.bincount(index, signs[own] * cosines[own] * each.weights(at[own]))
            tally.sums |= {(kind, axis): n for kind, n in zip(met.tolist(), sums, strict=True)}
        return tally

    halo = [min(round(_HALO * max(sides) / side), 3 * _HALO) for side in sides]
    tallies = by_tiles(measure, labels, periodic, mask, halo)
    return totals(tallies, lengths / (voxels_of(tallies) * math.prod(sides)), 3)


def _edges(tile: Tile, plane: tuple[int, int], whole: Mask) -> tuple[Integers, Integers, Array]:
    """The first voxel around each, its three labels as bytes, and its sense.

    Of the four voxels around an edge, each three give half of it, which also shares out an edge of
    four labels.
    """
    right, up = (tile.ahead(tile.labels, axis) for axis in plane)
    ring = [tile.labels, right, tile.ahead(right, plane[1]), up]
    changes = sum((ring[n] != ring[n - 1]).view(np.uint8) for n in range(4))
    # Where a diagonal joins like voxels, the other two labels only touch at a point.
    at = np.flatnonzero(whole & (changes > 2) & (ring[0] != ring[2]) & (ring[1] != ring[3]))
    around = np.array([each.take(at) for each in ring], np.int64)
    a, b, c = (np.roll(around, n, axis=0) for n in range(3))
    signs = np.sign((a - b) * (b - c) * (c - a))
    kinds = np.tensordot([65536, 256, 1], np.sort([a, b, c], axis=0), axes=1)
    keys, index = np.unique((at << 24 | kinds)[signs != 0], return_inverse=True)
    return keys >> 24, keys & 0xFFFFFF, np.bincount(index, signs[signs != 0]) / 2


def _cosines(ends: Integers, axes: Integers, signs: Floats, lengths: Floats) -> Floats:
    """Between each edge's axis and its line. `ends` name the two corners that an edge joins."""
    corners, index = np.unique(ends, return_inverse=True)
    edges = np.arange(len(axes))
    touches = sparse.csr_array(
        (np.ones(ends.size), (index.ravel(), np.tile(edges, 2))), (len(corners), len(edges))
    )
    to_corners = sparse.csr_array(touches / touches.sum(axis=1)[:, None])
    average = sparse.csr_array(touches.T @ to_corners / 2)
    tangents = np.zeros((len(edges), 3))
    tangents[edges, axes] = signs * lengths[axes]
    for _ in range(min(round(_ROUNDS * lengths.max()), _MOST_ROUNDS)):
        tangents = average @ tangents
    # The edges of a small loop cancel, and it counts for nothing.
    return tangents[edges, axes] / np.maximum(np.linalg.norm(tangents, axis=1), 1e-4)
