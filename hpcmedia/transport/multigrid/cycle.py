"""The W-cycle: a fixed, symmetric and positive approximation to a network's inverse."""

from typing import Protocol

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.parallel.halo import Halo
from hpcmedia.transport.multigrid.aggregation import coarsen
from hpcmedia.transport.multigrid.direct import Direct
from hpcmedia.transport.multigrid.network import Network, prolong, relax, restrict, sum_links

# Up to so many nodes, a dense solution costs less than calling the kernels of another level.
DIRECT_NODES = 250
# Up to so many, a level costs less on every rank at once than the messages that would divide it.
UNDIVIDED_NODES = 4000
# Groups do not cross slabs. Where that leaves more than this share of the nodes, ranks join theirs.
STALLED = 0.6


class Coarse(Protocol):
    def correct(self, b: Floats, x: Floats) -> None:
        """Set the own part of x close to A⁻¹ b."""


class Cycle:
    """One level, with all that are coarser. Its vectors are of the given precision."""

    def __init__(
        self, network: Network, halo: Halo, places: Integers, precision: type, depth: int = 1
    ) -> None:
        self._network, self._halo = network, halo
        diagonal = np.empty(halo.own, np.float32)
        sum_links(network, diagonal)
        groups, coarse, coarse_halo, places = coarsen(network, halo, diagonal, places, depth)
        diagonal += network.ground
        self._inverse_diagonal = np.divide(1, diagonal, out=diagonal, where=diagonal > 0)
        self._groups = groups[: halo.own]
        self._b: Floats = np.zeros(coarse_halo.own, precision)
        self._x: Floats = np.zeros(coarse_halo.length, precision)
        nodes, before = (halo.group.total(each.own) for each in (coarse_halo, halo))
        join = halo.group.size > 1 and (nodes <= UNDIVIDED_NODES or nodes > STALLED * before)
        make = _Undivided if join else _level
        self._coarse: Coarse = make(coarse, coarse_halo, places, precision, depth + 1)

    def apply(self, b: Floats, x: Floats) -> None:
        """One cycle from zero. The halo of x is left stale."""
        x.fill(0)
        self._improve(b, x)

    def correct(self, b: Floats, x: Floats) -> None:
        self.apply(b, x)
        self._halo.update(x)
        self._improve(b, x)

    def _improve(self, b: Floats, x: Floats) -> None:
        relax(self._network, self._inverse_diagonal, b, x, True)
        self._halo.update(x)
        restrict(self._network, self._groups, b, x, self._b)
        self._coarse.correct(self._b, self._x)
        prolong(self._groups, self._x, x)
        self._halo.update(x)
        relax(self._network, self._inverse_diagonal, b, x, False)


def _level(network: Network, halo: Halo, places: Integers, precision: type, depth: int) -> Coarse:
    if halo.group.size == 1 and halo.own <= DIRECT_NODES:
        return Direct(network)
    return Cycle(network, halo, places, precision, depth)


class _Undivided:
    """A level of which every rank has the whole."""

    def __init__(
        self, network: Network, halo: Halo, places: Integers, precision: type, depth: int
    ) -> None:
        self._group = group = halo.group
        self._counts = group.gather_everywhere(halo.own)
        first, count = sum(self._counts[: group.rank]), sum(self._counts)
        self._own = slice(first, first + halo.own)
        numbers = np.arange(first, first + halo.length, dtype=np.uint32)
        halo.update(numbers)
        parts = np.diff(network.starts), numbers[network.neighbours], *network[2:], places
        lengths, neighbours, weights, ground, places = (group.concatenated(part) for part in parts)
        whole = Network(np.append(0, np.cumsum(lengths)), neighbours, weights, ground)
        self._whole = _level(whole, Halo.alone(count), places, precision, depth)
        self._x: Floats = np.zeros(count, precision)

    def correct(self, b: Floats, x: Floats) -> None:
        self._whole.correct(self._group.concatenated(b, self._counts), self._x)
        x[: len(b)] = self._x[self._own]
