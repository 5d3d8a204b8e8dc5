"""The state of an iteration, and its form in a checkpoint."""

from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.slab import Slab


@dataclass
class Iterate:
    """The unknowns x. An unfinished iteration adds the vectors and numbers of its recurrences.

    With those it goes on as if it had never stopped. A Krylov method that starts afresh after
    every few steps may stall, and never learns the least eigenvalue that its error bound needs.
    """

    x: Floats
    vectors: list[Floats] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)

    def astype(self, precision: type) -> "Iterate":
        """The unknowns alone."""
        return Iterate(self.x.astype(precision, copy=False))

    def emptied(self) -> tuple[Floats, list[Floats], list[float]]:
        """Hands over its parts, so that it keeps no memory alive."""
        parts = self.x.astype(np.float64, copy=False), self.vectors, self.numbers
        self.x, self.vectors, self.numbers = np.empty(0), [], []
        return parts


class Storage:
    """Vectors of some `length`, of which a rank owns the `parts`. Each part is stored as an array.

    Its entries are in the order of the box's voxels, however the ranks divide those.
    """

    def __init__(self, group: Group, length: int, parts: Sequence[slice]) -> None:
        self._group, self._length, self._parts = group, length, parts
        counts = np.array(group.gather_everywhere([part.stop - part.start for part in parts]))
        ends = np.cumsum([np.zeros_like(counts[0]), *counts], axis=0).T.tolist()
        self._shares = [(range(*each[group.rank : group.rank + 2]), each[-1]) for each in ends]

    def stored(self, iterate: Iterate) -> dict[str, Slab]:
        """Views, which take no memory."""
        arrays = {
            f"vector_{index}_{number}": Slab(vector[part], *self._shares[number], self._group)
            for index, vector in enumerate([iterate.x, *iterate.vectors])
            for number, part in enumerate(self._parts)
        }
        if count := len(iterate.numbers):
            own = np.array(iterate.numbers)[self._group.slab(count)]
            arrays["numbers"] = Slab.even(own, count, self._group)
        return arrays

    def restored(self, arrays: MutableMapping[str, Slab]) -> Iterate:
        """Takes the arrays out of the mapping one by one, so that each can be freed."""
        numbers = arrays.pop("numbers", None)
        x, *vectors = (self._vector(arrays, i) for i in range(len(arrays) // len(self._parts)))
        if numbers is None:
            return Iterate(x)
        return Iterate(x, vectors, self._group.concatenated(numbers.values).tolist())

    def _vector(self, arrays: MutableMapping[str, Slab], index: int) -> Floats:
        for number, (part, (own, total)) in enumerate(zip(self._parts, self._shares, strict=True)):
            slab = arrays.pop(f"vector_{index}_{number}")
            if slab.length != total:
                raise InputError(
                    f"the checkpoint has {slab.length} unknowns where this sample has {total}"
                )
            if number == 0:
                vector = np.zeros(self._length, slab.values.dtype)
            slab.moved_to(own, vector[part])
        return vector
