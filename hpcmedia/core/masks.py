"""The geometry of a sample that does not fill its image. A mask of None is the whole image."""

import numpy as np

from hpcmedia.core.arrays import Mask, Medium


def volume_fraction(medium: Medium, mask: Mask | None) -> float:
    """The medium is 0 outside its mask."""
    return int(np.count_nonzero(medium)) / int(medium.size if mask is None else mask.sum())


def cross_sections(mask: Mask, axis: int) -> np.ndarray:
    """The number of voxels inside, in each plane across an axis."""
    return mask.sum(axis=tuple(other for other in range(mask.ndim) if other != axis))


def bounding_box(mask: Mask) -> tuple[slice, ...]:
    used = [np.flatnonzero(cross_sections(mask, axis)) for axis in range(mask.ndim)]
    return tuple(slice(int(planes[0]), int(planes[-1]) + 1) for planes in used)


def trimmed(medium: Medium, mask: Mask | None, periodic: bool) -> tuple[Medium, Mask | None]:
    """Without the planes that are wholly outside, so that the sides are the sample's own."""
    if mask is None or periodic:
        return medium, mask
    box = bounding_box(mask)
    if min(mask[box].shape) < 2:
        return medium, mask
    return np.ascontiguousarray(medium[box]), None if mask[box].all() else mask[box]


def inner_box(mask: Mask) -> tuple[slice, ...] | None:
    """A large box wholly inside, found by peeling off the face that is most outside."""
    box = list(bounding_box(mask))
    while min(mask[tuple(box)].shape) > 1:
        inside = mask[tuple(box)]
        share, axis, end = min(
            (np.moveaxis(inside, axis, 0)[end].mean(), axis, end)
            for axis in range(mask.ndim)
            for end in (0, -1)
        )
        if share == 1:
            return tuple(box) if inside.all() else None
        box[axis] = slice(box[axis].start + (end == 0), box[axis].stop - (end == -1))
    return None
