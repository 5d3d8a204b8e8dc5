"""The threads of one rank. They take whole items, such as planes, so their number changes no bit.

Only the calling thread may talk to MPI. numpy and the kernels let go of Python's lock as they work.
"""

import collections
import contextlib
import contextvars
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from hpcmedia.core.arrays import Array

T = TypeVar("T")
R = TypeVar("R")

# A block of this many numbers stays in a core's cache, and outweighs the wait for Python's lock.
_BLOCK = 2**17
# The number of threads, and the pool of all of them but the caller.
_team = contextvars.ContextVar[tuple[int, Any]]("team", default=(1, None))


def count() -> int:
    """How many threads `each` would use here. Items share those of the `each` that runs them."""
    return _team.get()[0]


def affinity(process: int = 0) -> set[int]:
    with contextlib.suppress(AttributeError, OSError):
        return os.sched_getaffinity(process)
    return set(range(os.cpu_count() or 1))


@contextlib.contextmanager
def using(threads: int) -> Iterator[None]:
    """Let `each` use so many threads, and BLAS only one, so that its sums keep their order."""
    import numpy  # noqa: F401 (BLAS must be loaded before it can be limited)
    from threadpoolctl import threadpool_limits

    cores = sorted(affinity())
    free = cores[1:] if len(cores) == threads else []
    pool = ThreadPoolExecutor(max(threads - 1, 1), "hpcmedia", _settle, (free,))
    with threadpool_limits(1), pool:
        token = _team.set((threads, pool))
        try:
            yield
        finally:
            _team.reset(token)


def _settle(free: list[int]) -> None:
    """With a thread for every core, each keeps to one: Linux tends to wake it on its waker's."""
    with contextlib.suppress(AttributeError, IndexError, OSError):
        core = free.pop()
        os.sched_setaffinity(0, {core})


def each(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """The function's answers, in the order of the items, each from whichever thread falls free."""
    threads, pool = _team.get()
    if threads == 1:
        return [function(item) for item in items]
    waiting = collections.deque(enumerate(items))
    answers: list[Any] = [None] * len(waiting)

    def work() -> None:
        _team.set((max(threads // max(len(answers), 1), 1), pool))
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


def thickness_for(shape: Sequence[int]) -> int:
    """How many planes of this shape make a block that is worth a thread's while."""
    return max(_BLOCK // max(math.prod(shape), 1), 1)


def runs(length: int, plane: Sequence[int], blocks: int = 1) -> list[slice]:
    """So many planes of this shape, cut into pieces of so many blocks."""
    step = blocks * thickness_for(plane)
    return [slice(at, min(at + step, length)) for at in range(0, length, step)]


def over(array: Array, function: Callable[[slice], R], blocks: int = 1) -> list[R]:
    """`each` over an array's first axis, so many blocks at a time."""
    return each(function, runs(len(array), array.shape[1:], blocks))


def filled(array: Array, make: Callable[[slice], Array]) -> Array:
    """The array, with each block set to what `make` gives for it."""

    def fill(block: slice) -> None:
        array[block] = make(block)

    over(array, fill)
    return array


@contextlib.contextmanager
def alongside(function: Callable[[T], object], items: Sequence[T]) -> Iterator[None]:
    """Run fewer items than `count` at once, beside the block. It ends when they have."""
    helpers = [_team.get()[1].submit(function, item) for item in items]
    try:
        yield
    finally:
        wait(helpers)
    for helper in helpers:
        helper.result()
