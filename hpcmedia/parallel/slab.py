"""An array of which each rank of a group has some consecutive planes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hpcmedia.core.arrays import Array
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group

# Open MPI refuses a message of more than 2 GiB.
_MESSAGE_BYTES = 2**30


@dataclass(frozen=True, eq=False)
class Slab:
    """`values` are the `planes` of an array whose first axis has this `length`.

    The ranks' planes follow one another, and may be none. Methods that take planes are collective.
    """

    values: Array
    planes: range
    length: int
    group: Group = field(default_factory=Group)

    @classmethod
    def whole(cls, values: Array) -> "Slab":
        return cls(values, range(len(values)), len(values))

    @classmethod
    def even(cls, values: Array, length: int, group: Group) -> "Slab":
        """Of the planes that `group.slab` gives."""
        return cls(values, group.slab(length), length, group)

    @property
    def shape(self) -> tuple[int, ...]:
        """The whole array's."""
        return self.length, *self.values.shape[1:]

    def part(self, planes: range) -> Array:
        """Some of this rank's own planes, by their indices in the whole."""
        return self.values[planes.start - self.planes.start : planes.stop - self.planes.start]

    def like(self, values: Array) -> "Slab":
        """Other values on the same planes."""
        return replace(self, values=values)

    def take(self, wanted: Sequence[int]) -> Array:
        """A copy of any planes, from whichever ranks have them."""
        return self.group.planes(self.values, self.planes, wanted)

    def moved_to(self, planes: range, into: Array | None = None) -> "Slab":
        """The same array, divided in another way; in the contiguous array `into`, if given."""
        group = self.group
        has, wants = zip(*group.gather_everywhere((self.planes, planes)), strict=True)
        if into is None:
            if has == wants:
                return self
            into = np.empty((len(planes), *self.shape[1:]), self.values.dtype)
        values = np.ascontiguousarray(self.values)
        plane_bytes = math.prod(self.shape[1:]) * values.itemsize
        for step in range(group.size):
            ahead, behind = (group.rank + step) % group.size, (group.rank - step) % group.size
            outgoing = values[_within(self.planes, wants[ahead])].reshape(-1).view(np.uint8)
            incoming = into[_within(planes, has[behind])].reshape(-1).view(np.uint8)
            for start in range(0, max(map(len, wants)) * plane_bytes, _MESSAGE_BYTES):
                piece = slice(start, start + _MESSAGE_BYTES)
                group.shift(outgoing[piece], step, incoming[piece])
        return replace(self, values=into, planes=planes)

    def transposed(self) -> "Slab":
        """From even slabs of a 3D array to those with its first two axes exchanged."""
        _, rows, columns = self.values.shape
        shape = self.length, rows, columns
        thickness = threads.thickness_for(shape[1:])
        values = self.group.transposed_in_blocks(
            self.part, shape, self.values.dtype.type, thickness
        )
        return Slab.even(values, rows, self.group)

    def with_halo(self, width: int, periodic: bool = True) -> Array:
        """With so many planes more at each end. A closed end repeats its last plane."""
        start, stop = self.planes.start, self.planes.stop
        beside = np.r_[start - width : start, stop : stop + width]
        beside = beside % self.length if periodic else beside.clip(0, self.length - 1)
        halo = self.take(beside.tolist())
        return np.concatenate([halo[:width], self.values, halo[width:]])

    def balanced(self, work: Sequence[int]) -> "Slab":
        """Ranks get about equal work, and at least one plane. `work` is that of each own plane."""
        rank, size = self.group.rank, self.group.size
        everyones = self.group.concatenated(np.array(work, np.int64))
        done, ranks = np.cumsum(everyones) - everyones / 2, np.arange(size + 1)
        cuts = np.searchsorted(done, everyones.sum() * ranks / size)
        cuts[0], cuts[-1] = 0, self.length
        cuts = np.minimum(np.maximum.accumulate(cuts - ranks), self.length - size) + ranks
        return self.moved_to(range(cuts[rank], cuts[rank + 1]))


def _within(own: range, other: range) -> slice:
    return slice(max(other.start - own.start, 0), max(other.stop - own.start, 0))
