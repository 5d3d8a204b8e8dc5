"""The geometry of a sample that does not fill its image. A mask of None is the whole image."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Array, Mask, Medium

Box = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Outline:
    """A mask of this `shape`, known by counting.

    `own` may be only some of its planes, from `start`. Then `summed` adds the counts of the others.
    """

    own: Mask
    shape: tuple[int, ...]
    start: int = 0
    summed: Callable[[Array], Array] = np.asarray

    def cross_sections(self, axis: int) -> Array:
        """The number of voxels inside, in each plane across an axis."""
        counts, first = np.zeros(self.shape[axis], np.int64), 0 if axis else self.start
        others = tuple(other for other in range(self.own.ndim) if other != axis)
        counts[first : first + self.own.shape[axis]] = self.own.sum(axis=others)
        return self.summed(counts)

    def own_part(self, box: Box) -> Box:
        """Where a box of the whole mask lies in `own`."""
        start, stop = (max(end - self.start, 0) for end in (box[0].start, box[0].stop))
        return slice(start, stop), *box[1:]

    def shares(self, boxes: Sequence[Box]) -> Array:
        """How much of each box is inside."""
        counts = [np.count_nonzero(self.own[self.own_part(box)]) for box in boxes]
        return self.summed(np.array(counts, np.int64)) / [math.prod(sides_of(b)) for b in boxes]

    def bounding_box(self) -> Box:
        used = [np.flatnonzero(self.cross_sections(axis)) for axis in range(len(self.shape))]
        return tuple(slice(int(planes[0]), int(planes[-1]) + 1) for planes in used)

    def trimming(self) -> Box | None:
        """The bounding box, unless that would leave fewer dimensions."""
        box = self.bounding_box()
        return box if min(sides_of(box)) > 1 else None

    def inner_box(self) -> Box | None:
        """A large box wholly inside, found by peeling off the face that is most outside."""
        box = self.bounding_box()

        def along(axis: int, start: int, stop: int) -> Box:
            return *box[:axis], slice(start, stop), *box[axis + 1 :]

        while min(sides_of(box)) > 1:
            faces = list(itertools.product(range(len(box)), (True, False)))
            places = [box[axis].stop - 1 if last else box[axis].start for axis, last in faces]
            shares = self.shares(
                [along(f[0], at, at + 1) for f, at in zip(faces, places, strict=True)]
            )
            if shares.min() == 1:
                return box if self.shares([box])[0] == 1 else None
            axis, last = faces[int(shares.argmin())]
            box = along(axis, box[axis].start + (not last), box[axis].stop - last)
        return None


def sides_of(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box)


def volume_fraction(medium: Medium, mask: Mask | None) -> float:
    """The medium is 0 outside its mask."""
    return int(np.count_nonzero(medium)) / int(medium.size if mask is None else mask.sum())


def cross_sections(mask: Mask, axis: int) -> Array:
    return Outline(mask, mask.shape).cross_sections(axis)


def inner_box(mask: Mask) -> Box | None:
    return Outline(mask, mask.shape).inner_box()


def middle(shape: tuple[int, ...], most: int) -> tuple[slice, ...]:
    """The window in the middle of an array that has at most so many voxels, as cubic as can be."""
    side = max(shape)
    while math.prod(min(side, each) for each in shape) > most:
        side -= 1
    return tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in shape)
