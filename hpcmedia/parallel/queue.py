"""Numbers handed out to ranks as they fall free."""

import itertools


class Queue:
    """A queue for one rank. While one is open, its ranks must make no other MPI call."""

    def __init__(self) -> None:
        self._numbers = itertools.count()

    def take(self) -> int:
        """One of 0, 1, 2, … that no rank has taken. The first is the rank's own number."""
        return next(self._numbers)

    def announce(self, news: str) -> None:
        """Tell all other ranks, once, to stop."""

    def heard(self) -> str | None:
        """What a rank has announced. Ask often: rank 0 may need that to answer the others."""
        return None

    def close(self) -> None:
        """Wait until all ranks have closed theirs."""

    def leave(self) -> None:
        """Make no more MPI calls, as after an error."""
