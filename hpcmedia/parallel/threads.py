"""The threads of one rank. They take whole items, such as planes, so their number changes no bit.

Only the calling thread may talk to MPI. numpy and the kernels let go of Python's lock as they work.
"""

import collections
import contextlib
import contextvars
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

# The number of threads, and the pool of all of them but the caller.
_team = contextvars.ContextVar[tuple[int, Any]]("team", default=(1, None))


def count() -> int:
    """How many threads `each` would use here. Within one of its items, that is 1."""
    return _team.get()[0]


@contextlib.contextmanager
def using(threads: int) -> Iterator[None]:
    """Let `each` use so many threads, and BLAS only one, so that its sums keep their order."""
    import numpy  # noqa: F401 (BLAS must be loaded before it can be limited)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1), ThreadPoolExecutor(max(threads - 1, 1), "hpcmedia") as pool:
        token = _team.set((threads, pool))
        try:
            yield
        finally:
            _team.reset(token)


def each(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """The function's answers, in the order of the items, each from whichever thread falls free."""
    threads, pool = _team.get()
    if threads == 1:
        return [function(item) for item in items]
    waiting = collections.deque(enumerate(items))
    answers: list[Any] = [None] * len(waiting)

    def work() -> None:
        _team.set((1, None))
        try:
            while True:
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    return
                answers[index] = function(item)
        finally:
            # After an error, the others stop too.
            waiting.clear()

    helpers = [
        pool.submit(contextvars.copy_context().run, work)
        for _ in range(min(threads, len(answers)) - 1)
    ]
    try:
        contextvars.copy_context().run(work)
    finally:
        helpers = [helper for helper in helpers if not helper.cancel()]
        wait(helpers)
    for helper in helpers:
        helper.result()
    return answers


def together(*actions: Callable[[], Any]) -> list[Any]:
    """The answers of different actions, side by side."""
    return each(lambda action: action(), actions)
