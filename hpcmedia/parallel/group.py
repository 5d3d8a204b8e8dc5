"""The ranks that share one replica, as the numerical code sees them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Group:
    """A group of one. `parallel.mpi` has the version for several ranks."""

    rank = 0
    size = 1

    def slab(self, length: int, rank: int | None = None) -> range:
        """The part of range(length) that is a rank's, by default this one's."""
        rank = self.rank if rank is None else rank
        return range(length * rank // self.size, length * (rank + 1) // self.size)

    def share(self, array: NDArray[Any]) -> None:
        """Each rank has filled its slab of the first axis; give every rank all of them."""

    def add(self, own: NDArray[Any], total: NDArray[Any]) -> None:
        """Put the sum of every rank's `own` in every rank's `total`."""
        total[...] = own
