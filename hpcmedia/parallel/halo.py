"""Copies of the unknowns that lie just beyond a rank's slab."""

from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Array, Integers
from hpcmedia.parallel.group import Group


@dataclass(frozen=True)
class Halo:
    """A vector holds a rank's `own` values, then copies of some from the ranks `below` and `above`.

    The ranks form a ring. `down` and `up` list the own values of which those two keep copies.
    """

    group: Group
    own: int
    below: int
    above: int
    down: Integers
    up: Integers

    @classmethod
    def alone(cls, own: int) -> "Halo":
        return cls(Group(), own, 0, 0, np.empty(0, np.intp), np.empty(0, np.intp))

    @property
    def length(self) -> int:
        return self.own + self.below + self.above

    def update(self, vector: Array) -> None:
        """Refresh the copies. Collective."""
        if self.group.size > 1:
            middle = self.own + self.below
            self.group.shift(vector[self.up], 1, vector[self.own : middle])
            self.group.shift(vector[self.down], -1, vector[middle : self.length])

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
        return Halo(self.group, count, lengths[0], lengths[1], down[down >= 0], up[up >= 0])
