"""The area of the smooth interface between each two labels, per volume; in 2D, length per area.

A plane of normal n has |nx| + |ny| + |nz| times its own area in voxel faces. Each face is divided
by that factor for its own normal, so that neither the tilt nor the anisotropy matters.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Floats, Mask, Medium
from hpcmedia.descriptors.staircase import (
    Steps,
    Tally,
    halo_for,
    totals,
    voxels_of,
    window_weight,
    with_directions,
)
from hpcmedia.descriptors.tiles import Tile, by_tiles

# Normals are tabulated in steps of this share of |nx| + |ny| + |nz|.
_DIVISIONS = 12
_WINDOW = 3
# The two sides of thin layers cancel in a window. Where less than this share of its faces is left,
# the normal comes from the numbers of faces in the whole tile, which is exact for parallel layers.
_CANCELLED = 0.005


@dataclass(frozen=True)
class Interfaces:
    """areas: by each two labels that meet, the lower first.

    normals: unit vectors without their signs, one a row. shares: of the whole area, for each.
    """

    areas: dict[tuple[int, ...], float]
    normals: Floats
    shares: Floats

    @property
    def total(self) -> float:
        return sum(self.areas.values(), 0.0)


def find_interfaces(
    labels: Medium, periodic: bool, mask: Mask | None, sides: Sequence[float]
) -> Interfaces:
    table = (_DIVISIONS + 1,) * labels.ndim
    per_side = 1 / np.array(sides, np.float32)[:, None]
    places = np.float32(table[0]) ** np.arange(len(table), dtype=np.float32)[::-1]

    def measure(tile: Tile) -> tuple[Tally, Floats]:
        cells = [tile.cells([axis]) for axis in range(labels.ndim)]
        faces = [_faces(tile, axis, each.whole) for axis, each in enumerate(cells)]
        tally, by_normal = Tally(cells), np.zeros((labels.ndim, math.prod(table)))
        for kind, steps, vectors in with_directions(tile, faces, tile.strides):
            rates = np.array([len(each.at) for each in steps]) / np.maximum(tally.voxels, 1)
            least = (_CANCELLED * window_weight(tile) * rates).astype(np.float32)[:, None]
            for axis, own in enumerate(steps):
                normals = (np.abs(vectors[axis]) + least) * per_side
                normals /= normals.sum(axis=0)
                areas = np.sqrt((normals * normals).sum(axis=0)) * cells[axis].weights(own.at)
                tally.sums[kind, axis] = float(areas.sum())
                index = (places @ np.rint(_DIVISIONS * normals)).astype(np.intp)
                by_normal[axis] += np.bincount(index, areas, by_normal.shape[1])
        return tally, by_normal

    found = by_tiles(measure, labels, periodic, mask, halo_for(sides, _WINDOW))
    tallies, by_normal = zip(*found, strict=True)
    per_face = 1 / (voxels_of(tallies) * sides)
    shares = per_face @ np.sum(by_normal, axis=0)
    used = np.flatnonzero(shares)
    normals = np.column_stack(np.unravel_index(used, table))
    return Interfaces(
        totals(tallies, per_face, 2),
        normals / np.linalg.norm(normals, axis=1, keepdims=True),
        shares[used] / (shares.sum() or 1),
    )


def _faces(tile: Tile, axis: int, whole: Mask) -> Steps:
    beyond = tile.ahead(tile.labels, axis)
    at = np.flatnonzero((tile.labels != beyond) & whole)
    here, there = tile.labels.take(at), beyond.take(at)
    kinds = np.minimum(here, there) * np.uint16(256) + np.maximum(here, there)
    return Steps(at, kinds, 2 * (here < there).view(np.int8) - 1)
