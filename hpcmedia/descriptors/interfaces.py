"""The area of the smooth interface between each two labels, per volume; in 2D, length per area.

A plane of normal n has |nx| + |ny| + |nz| times its own area in voxel faces. Each face is divided
by that factor for its own normal, so that neither the tilt nor the anisotropy matters.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Floats, Mask, Medium
from hpcmedia.descriptors.normals import face_normals, halo_for
from hpcmedia.descriptors.tiles import Tally, Tile, by_tiles, totals, voxels_of

# Normals are tabulated in steps of this share of |nx| + |ny| + |nz|.
_DIVISIONS = 12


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
    places = np.float32(table[0]) ** np.arange(len(table), dtype=np.float32)[::-1]

    def measure(tile: Tile) -> tuple[Tally, Floats]:
        cells = [tile.cells([axis]) for axis in range(labels.ndim)]
        tally, by_normal = Tally(cells), np.zeros((labels.ndim, math.prod(table)))
        for pair, axis, at, normals in face_normals(tile, [each.whole for each in cells], sides):
            areas = np.sqrt((normals * normals).sum(axis=0)) * cells[axis].weights(at)
            tally.sums[pair, axis] = float(areas.sum())
            index = (places @ np.rint(_DIVISIONS * normals)).astype(np.intp)
            by_normal[axis] += np.bincount(index, areas, by_normal.shape[1])
        return tally, by_normal

    found = by_tiles(measure, labels, periodic, mask, halo_for(sides))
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
