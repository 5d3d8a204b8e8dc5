"""A box cut into slabs along its first axis: sums over the slabs, and their halos."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcmedia.core.arrays import Integers
from hpcmedia.parallel.world import World


def divide(work: Integers, world: World) -> range:
    """This rank's planes: at least one, and about its share of the work that each plane is."""
    done = np.cumsum(work) - work / 2
    ranks = np.arange(world.size + 1)
    cuts = np.searchsorted(done, work.sum() * ranks / world.size)
    cuts[0], cuts[-1] = 0, len(work)
    cuts = np.minimum(np.maximum.accumulate(cuts - ranks), len(work) - world.size) + ranks
    return range(cuts[world.rank], cuts[world.rank + 1])


def total(world: World, value: float) -> float:
    """The sum over the ranks. All get the same bits, and so take the same decisions."""
    return float(joined(world, np.array([value], np.float64), [1] * world.size).sum())


def joined(world: World, own: NDArray[Any], counts: list[int] | None = None) -> NDArray[Any]:
    """Every rank's vector, end to end. Their lengths save a message, if they are known."""
    if world.size == 1:
        return own
    counts = counts or world.gather_everywhere(len(own))
    whole = np.empty(sum(counts), own.dtype)
    world.comm.Allgatherv(np.ascontiguousarray(own), [whole, counts])
    return whole


def stacked(world: World, own: NDArray[Any]) -> NDArray[Any] | None:
    """On rank 0, the box of which each rank has a slab."""
    parts = list(world.in_turn([own]))
    return None if world.rank else own if world.size == 1 else np.concatenate(parts)


@dataclass(frozen=True)
class Halo:
    """A vector holds a rank's `own` values, then copies of some from the ranks `below` and `above`.

    The ranks form a ring. `down` and `up` list the own values of which those two keep copies.
    """

    world: World
    own: int
    below: int
    above: int
    down: Integers
    up: Integers

    @classmethod
    def alone(cls, own: int) -> "Halo":
        return cls(World(), own, 0, 0, np.empty(0, np.intp), np.empty(0, np.intp))

    @property
    def length(self) -> int:
        return self.own + self.below + self.above

    def update(self, vector: NDArray[Any]) -> None:
        """Refresh the copies. Collective."""
        world, middle = self.world, self.own + self.below
        if world.size > 1:
            lower, upper = (world.rank - 1) % world.size, (world.rank + 1) % world.size
            world.private.Sendrecv(vector[self.up], upper, 0, vector[self.own : middle], lower, 0)
            world.private.Sendrecv(
                vector[self.down], lower, 1, vector[middle : self.length], upper, 1
            )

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
        return Halo(self.world, count, lengths[0], lengths[1], down[down >= 0], up[up >= 0])
