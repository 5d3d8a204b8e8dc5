"""Numbers handed out to ranks as they fall free."""

import itertools


class Queue:
    """A queue for one rank. No method is collective."""

    def __init__(self) -> None:
        self._numbers = itertools.count()

    def take(self) -> int:
        """The next of 0, 1, 2, … that no rank has taken."""
        return next(self._numbers)

    def announce(self, news: str) -> None:
        """Tell all other ranks, once, to stop."""

    def heard(self) -> str | None:
        """What another rank has announced. Ask often: it lets MPI serve the others, too."""
        return None
