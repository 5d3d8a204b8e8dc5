"""The ranks of a run. This class is a world of one; `parallel.mpi` extends it to many."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from hpcmedia.core.errors import InputError
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.queue import Queue

T = TypeVar("T")


class World:
    """Every method is collective: all ranks must call it, in the same order."""

    rank = 0
    size = 1
    comm: Any = None
    # A copy of `comm`, on which messages cannot meet the caller's own.
    private: Any = None

    def close(self) -> None:
        """Give back what MPI has lent."""

    def broadcast(self, value: T, root: int = 0) -> T:
        """One rank's value, of any size."""
        return value

    def gather(self, value: T) -> list[T]:
        """Every rank's value on rank 0, and nothing on the others."""
        return [value]

    def in_turn(self, items: list[T]) -> Iterator[T]:
        """Every rank's items on rank 0, one at a time, and nothing on the others."""
        yield from items

    def gather_everywhere(self, value: T) -> list[T]:
        """For small values."""
        return [value]

    @contextmanager
    def group(self, number: int) -> Iterator[Group]:
        """The ranks that give the same number."""
        yield Group()

    @contextmanager
    def queue(self) -> Iterator[Queue]:
        yield Queue()

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        """An unforeseen error on one rank ends all of them, which would otherwise wait for it."""
        yield

    def on_root(self, action: Callable[[], T]) -> T:
        """Rank 0 acts; all ranks get its answer, or its InputError."""
        outcome: Any = self.broadcast(_attempt(action) if self.rank == 0 else None)
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def on_each(self, action: Callable[[], T]) -> T:
        """Every rank acts; if any meets an InputError, all raise the first."""
        outcome: Any = _attempt(action)
        for error in self.gather_everywhere(outcome if isinstance(outcome, InputError) else None):
            if error is not None:
                raise error
        return outcome


def _attempt(action: Callable[[], T]) -> T | InputError:
    try:
        return action()
    except InputError as error:
        return error
