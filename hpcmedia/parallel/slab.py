"""An array of which each rank of a group has some consecutive planes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hpcmedia.core.arrays import Array
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group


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

    def moved_to(self, planes: range) -> "Slab":
        """The same array, divided in another way."""
        if all(self.group.gather_everywhere(planes == self.planes)):
            return self
        return replace(self, values=self.take(planes), planes=planes)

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
