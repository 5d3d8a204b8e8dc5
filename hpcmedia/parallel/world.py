"""The ranks of a run. This class is a world of one; `parallel.mpi` extends it to many."""

import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from hpcmedia.core.errors import InputError
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.queue import Queue

T = TypeVar("T")


class World(Group):
    """The group of all ranks. Every method is collective: all call it, in the same order."""

    comm: Any = None

    def close(self) -> None:
        """Give back what MPI has lent."""

    def gather(self, value: T) -> list[T]:
        """Every rank's value on rank 0, and nothing on the others."""
        return [value]

    def in_turn(self, items: Iterable[T]) -> Iterator[T]:
        """Every rank's items on rank 0, one at a time, and nothing on the others."""
        yield from items

    def on_this_host(self, value: T) -> list[T]:
        """The small values of the ranks that share this one's host, its own among them."""
        here = socket.gethostname()
        return [each for host, each in self.gather_everywhere((here, value)) if host == here]

    @contextmanager
    def group(self, number: int) -> Iterator[Group]:
        """The ranks that give the same number."""
        yield Group()

    @contextmanager
    def team(self, number: int) -> Iterator["World"]:
        """The ranks that give the same number, as a world of their own."""
        yield World()

    @contextmanager
    def queue(self) -> Iterator[Queue]:
        yield Queue()

    def rest(self) -> None:
        """Wait for all ranks, and leave the core to others meanwhile, which MPI would not."""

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
