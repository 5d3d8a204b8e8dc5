"""The ranks of a run. This class is a world of one; `parallel.mpi` extends it to many."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from hpcmedia.core.errors import InputError
from hpcmedia.parallel.group import Group

T = TypeVar("T")


class World:
    """Every method is collective: all ranks must call it, in the same order."""

    rank = 0
    size = 1
    comm: Any = None

    def broadcast(self, value: T) -> T:
        """Rank 0's value."""
        return value

    def gather(self, value: T) -> list[T]:
        """Every rank's value on rank 0, and nothing on the others."""
        return [value]

    def gather_everywhere(self, value: T) -> list[T]:
        return [value]

    @contextmanager
    def group(self, number: int) -> Iterator[Group]:
        """The ranks that give the same number."""
        yield Group()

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
