"""Finding a cylindrical core in its surroundings, which may look just like its pores.

Material is whatever differs from the image's corners.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Mask
from hpcmedia.io.images.cylinder_fit import (
    MOST_NOISE,
    Section,
    commonest,
    core_in,
    corners_and_middle,
)
from hpcmedia.io.images.picking import sections, spread
from hpcmedia.parallel.slab import Slab

# Below this side, the corners of an ordinary medium are often uniform by chance.
_SMALLEST_SIDE = 20
_PLANES, _GLANCE_SIDE, _FIT_SIDE = 48, 32, 144


@dataclass(frozen=True)
class Cylinder:
    """In units of the shortest side of a voxel, from the centre of the first.

    axis: None for a disc in a picture. planes: those along it that hold the core.
    centres: across the axis, in the image's first and last plane.
    """

    axis: int | None
    planes: range
    centres: Floats
    radius: float
    porous: bool

    def mask(self, image: Slab, sides: Sequence[float]) -> Mask:
        """This rank's planes, true inside."""
        places = [np.array(image.planes), *map(np.arange, image.shape[1:])]
        mask = np.empty(image.values.shape, bool)
        for row, first in zip(mask, places[0], strict=True):
            row[...] = self._holds([first[None], *places[1:]], image.shape, sides)[0]
        return mask

    def _holds(self, places: Sequence[Array], shape: Sequence[int], sides: Sequence[float]) -> Mask:
        """For the grid of these places along each axis."""
        grid = dict(enumerate(np.ix_(*places)))
        along = np.zeros(1, int) if self.axis is None else grid.pop(self.axis)
        way = 0 if self.axis is None else along / (shape[self.axis] - 1)
        squared = sum(
            (at * sides[axis] - first - way * (last - first)) ** 2
            for (axis, at), first, last in zip(grid.items(), *self.centres, strict=True)
        )
        return (
            (squared <= self.radius**2) & (along >= self.planes.start) & (along < self.planes.stop)
        )


def find_cylinder(
    image: Slab, sides: Sequence[float], kinds_of: Callable[[Array], Array] = np.asarray
) -> Cylinder | None:
    """Collective. `kinds_of` turns the image's values into labels or phases."""
    axes = range(3) if len(image.shape) == 3 else [None]
    found = (_along(image, sides, kinds_of, axis) for axis in axes)
    return next((cylinder for cylinder in found if cylinder), None)


def _along(
    image: Slab, sides: Sequence[float], kinds_of: Callable[[Array], Array], axis: int | None
) -> Cylinder | None:
    across = [other for other in range(len(image.shape)) if other != axis]
    if min(image.shape[other] for other in across) < _SMALLEST_SIDE:
        return None
    length = 1 if axis is None else image.shape[axis]

    def take(places: Array, side: int) -> Array:
        if axis is None:
            return kinds_of(sections(image, 0, spread(image.length, 2 * side), 2 * side))[None]
        return kinds_of(sections(image, axis, places, side))

    if (air := _air(take(spread(length, _PLANES // 4), _GLANCE_SIDE))) is None:
        return None
    planes = _occupied(take(np.arange(length), _GLANCE_SIDE) != air)
    places = planes.start + spread(len(planes), _PLANES)
    kinds = take(places, _FIT_SIDE)
    u, v = (
        spread(image.shape[a], n) * sides[a] for a, n in zip(across, kinds.shape[1:], strict=True)
    )
    section = Section(kinds, kinds != air, places / max(length - 1, 1), u, v)
    # One rank decides, since hosts may round differently.
    found = image.group.broadcast(None if image.group.rank else core_in(section))
    return found and Cylinder(axis, planes, *found)


def _air(kinds: Array) -> Array | None:
    """What fills the corners, if the middle has far more of something else."""
    corners, middle = corners_and_middle(kinds)
    air = commonest(corners)
    return air if np.mean(corners != air) < MOST_NOISE * np.mean(middle != air) else None


def _occupied(material: Mask) -> range:
    """Without the planes of air beyond the core's ends."""
    noise, shares = corners_and_middle(material)[0].mean(), material.mean(axis=(1, 2))
    used = np.flatnonzero(shares - noise >= 0.1 * (np.quantile(shares, 0.75) - noise))
    return range(used[0], used[-1] + 1)
