"""Every kind of message that runs use, sent once and checked."""

from collections.abc import Callable

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.parallel.world import World

# Numbers in a message. MPI sends long ones by another route than short ones.
_LENGTHS = (1, 2**15)


def rehearse(world: World) -> None:
    """Collective. A network that loses a message hangs here, as a run would."""
    for name, passes in _TRIALS.items():
        for length in _LENGTHS:
            if not all(world.gather_everywhere(bool(passes(world, length)))):
                raise InputError(f"MPI delivers wrong numbers in {name}; tell your site's support")


def _sums(world: World, length: int) -> object:
    total = np.empty(length)
    world.add(np.full(length, world.rank + 1.0), total)
    largest = world.largest(np.full(length, world.rank))
    return (total == world.size * (world.size + 1) / 2).all() and (largest == world.size - 1).all()


def _broadcasts(world: World, length: int) -> object:
    return (world.broadcast(np.full(length, world.rank), world.size - 1) == world.size - 1).all()


def _halos(world: World, length: int) -> object:
    below, above = np.empty((2, length))
    world.shift(np.full(length, float(world.rank)), 1, below)
    world.shift(np.full(length, float(world.rank)), -1, above)
    neighbours = (world.rank - 1) % world.size, (world.rank + 1) % world.size
    return (below == neighbours[0]).all() and (above == neighbours[1]).all()


def _transposes(world: World, length: int) -> object:
    ranks, row = np.arange(world.size), length // world.size + 1
    plane = np.broadcast_to(ranks[:, None], (world.size, row))
    found = world.transposed(lambda z: plane + z * world.size, (len(ranks), len(ranks), row), "i8")
    return (found == world.rank + ranks[:, None] * world.size).all()


def _groups(world: World, length: int) -> object:
    with world.group(world.rank // 2) as pair:
        joined = pair.concatenated(np.full(length, world.rank))
    first = world.rank // 2 * 2
    return np.array_equal(joined, np.repeat(range(first, min(first + 2, world.size)), length))


def _pieces(world: World, length: int) -> object:
    senders = [piece[-1] for piece in world.in_turn([np.full(length, world.rank)])]
    return world.rank or senders == list(range(world.size))


def _queue(world: World, length: int) -> object:
    with world.queue() as queue:
        taken = [queue.take(), queue.take()]
    numbers = [number for each in world.gather_everywhere(taken) for number in each]
    return sorted(numbers) == list(range(2 * world.size))


_TRIALS: dict[str, Callable[[World, int], object]] = {
    "sums": _sums,
    "broadcasts": _broadcasts,
    "halos": _halos,
    "transposes": _transposes,
    "groups of ranks": _groups,
    "pieces of a file": _pieces,
    "the handing out of samples": _queue,
}
