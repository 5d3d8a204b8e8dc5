"""Work by blocks, which threads share. The blocks do not depend on the number of threads.

Unlike `threads.over`, this takes their size: passes over bytes need larger blocks than transforms.
"""

from collections.abc import Callable
from typing import TypeVar

from hpcmedia.parallel import threads

T = TypeVar("T")


def by_blocks(function: Callable[[slice], T], layers: int, layer: int, block: int) -> list[T]:
    """The answers, in order, for runs of layers that hold about `block` elements."""
    step = max(1, block // max(layer, 1))
    return threads.each(function, (slice(at, at + step) for at in range(0, layers, step)))
