"""What a run does while one property is solved: it shows, saves, stops and resumes."""

from collections.abc import Callable, Iterator

from hpcmedia.core.arrays import Array
from hpcmedia.parallel.slab import Slab

# An iterate, in the form that does not depend on the number of ranks.
Unknowns = dict[str, Slab]
# A field, in pieces on rank 0. If one rank runs through it, all must.
Field = Iterator[Array]


class Observer:
    """This one does nothing but remember. All ranks make the same calls, with the sample's axes."""

    def __init__(self) -> None:
        self._kept: dict[int, Unknowns] = {}

    def report(self, axis: int, error: float) -> None:
        """The error is infinite while it is unknown."""

    def interrupted(self, axis: int) -> tuple[dict[str, float], Unknowns] | None:
        """What `pause` was last given, if an earlier run stopped in this direction."""
        return None

    def pause(
        self, axis: int, stopping: dict[str, float], unknowns: Callable[[], Unknowns]
    ) -> None:
        """Between two iterations. It may raise an exception to stop."""

    def keep(self, axis: int, unknowns: Unknowns) -> None:
        """A finished direction's solution, which the tensor needs when a later one ends."""
        self._kept[axis] = unknowns

    def kept(self, axis: int) -> Unknowns:
        return dict(self._kept[axis])

    def finished(self, axis: int, fields: Iterator[Field]) -> None:
        """The direction's numbers are in place. Its potential and flux are made only if taken."""
