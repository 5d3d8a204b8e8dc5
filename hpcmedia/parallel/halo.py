"""Copies of the unknowns that lie just beyond a rank's slab."""

from dataclasses import dataclass, replace

import numpy as np

from hpcmedia.core.arrays import Array, Integers
from hpcmedia.parallel.group import Group


@dataclass(frozen=True)
class Halo:
    """A vector holds a rank's `own` values, then copies of some from the ranks `below` and `above`.

    The ranks form a ring. `down` and `up` list the own values of which those two keep copies.
    Only every `stride`-th rank holds values, and the ring skips the rest. Those have empty vectors,
    and make the same calls: all methods are collective.
    """

    group: Group
    own: int
    below: int
    above: int
    down: Integers
    up: Integers
    stride: int = 1

    @classmethod
    def alone(cls, own: int) -> "Halo":
        return cls(Group(), own, 0, 0, np.empty(0, np.int32), np.empty(0, np.int32))

    @property
    def length(self) -> int:
        return self.own + self.below + self.above

    @property
    def holders(self) -> int:
        """The number of ranks in the ring."""
        return -(-self.group.size // self.stride)

    def update(self, vector: Array) -> None:
        """Refresh the copies."""
        if self.holders == 1:
            return
        group, none, middle = self.group, vector[:0], self.own + self.below
        below, above = vector[self.own : middle], vector[middle : self.length]
        up, down = vector.take(self.up, 0), vector.take(self.down, 0)
        # The step that closes the ring may be shorter than the others.
        closing = group.size - (self.holders - 1) * self.stride
        ahead = closing if group.rank + closing == group.size else self.stride
        behind = closing if group.rank == 0 else self.stride
        for step in sorted({self.stride, closing}):
            group.shift(up if step == ahead else none, step, below if step == behind else none)
            group.shift(down if step == behind else none, -step, above if step == ahead else none)

    def merged(self, groups: Integers, count: int) -> "Halo":
        """The halo of `count` groups of own values; -1 is no group. Fills in the copies' groups."""
        self.update(groups)
        start, lengths = count, []
        for copies in np.split(groups[self.own :], [self.below]):
            kept = copies >= 0
            distinct, numbers = np.unique(copies[kept], return_inverse=True)
            copies[kept] = start + numbers
            start += len(distinct)
            lengths.append(len(distinct))
        down, up = (np.unique(groups[sent]) for sent in (self.down, self.up))
        below, above = lengths
        return Halo(self.group, count, below, above, down[down >= 0], up[up >= 0], self.stride)

    @property
    def _is_upper(self) -> bool:
        """The ranks of the ring form pairs, of which the lower one can take over both parts."""
        return self.group.rank % (2 * self.stride) == self.stride

    def hand_down(self, own: Array, both: Array) -> None:
        """Fill `both` with a pair's two arrays, end to end. It is empty on the upper rank."""
        kept = 0 if self._is_upper else len(own)
        both[:kept] = own[:kept]
        self.group.shift(own[kept:], -self.stride, both[kept:])

    def hand_up(self, both: Array, own: Array) -> None:
        """The reverse of `hand_down`."""
        kept = 0 if self._is_upper else len(own)
        own[:kept] = both[:kept]
        self.group.shift(both[kept:], self.stride, own[kept:])

    def in_pairs(self, own: Array) -> Array:
        """`hand_down`, into a new array."""
        coming = np.zeros(1, int)
        self.group.shift(np.array([len(own) * self._is_upper]), -self.stride, coming)
        both = np.empty((0 if self._is_upper else len(own) + coming[0], *own.shape[1:]), own.dtype)
        self.hand_down(np.ascontiguousarray(own), both)
        return both

    def paired(self) -> tuple["Halo", Integers]:
        """The halo once each pair's values are on its lower rank, and each entry's index there."""
        sizes = self.group.gather_everywhere((self.own, self.below, self.above))
        lower = self.group.rank - self._is_upper * self.stride
        single = lower + self.stride >= len(sizes) or lower % self.stride > 0
        first, below, above = sizes[lower]
        second, _, above = (0, 0, above) if single else sizes[lower + self.stride]
        own, offset = first + second, first * self._is_upper
        numbers = np.arange(offset, offset + self.length, dtype=np.uint32)
        self.update(numbers)
        up = self.in_pairs(self.up + offset)[0 if single else len(self.up) :]
        if self.holders == 2:
            return Halo.alone(0 if self._is_upper else own), numbers
        # Copies from the other rank of the pair have become own values. The rest stay copies.
        if single or self._is_upper:
            numbers[self.length - above :] = own + below + np.arange(above)
        if self._is_upper:
            return replace(Halo.alone(0), group=self.group, stride=2 * self.stride), numbers
        numbers[first : first + below] = own + np.arange(below)
        return Halo(self.group, own, below, above, self.down, up, 2 * self.stride), numbers
