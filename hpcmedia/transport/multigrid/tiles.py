"""Tiles of a rank's slab, in the two colours of a chessboard.

A tile spans the last axis. No link joins two tiles of one colour, so threads can sweep those at
once, and the result is still that of Gauss–Seidel in one fixed order. No coarse node reaches out of
its tile, and tiles only grow from level to level, so the same holds on every level.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Integers
from hpcmedia.parallel import threads
from hpcmedia.transport.multigrid import chunks
from hpcmedia.transport.multigrid.level import PLACE_BITS, Level, place_mask


class Tiles:
    """Their `shape`, in planes and rows, is in powers of two, and follows from the level alone."""

    def __init__(self, level: Level) -> None:
        (planes, rows), nodes = level.extent, level.halo.own
        thick, wide = (max(level.tile[axis], 2 * level.block[axis]) for axis in (0, 1))
        most = min(max(nodes // chunks.LEAST_NODES, 1), 2 * chunks.ENOUGH - 1)
        while math.ceil(planes / thick) * math.ceil(rows / wide) > most:
            thick, wide = (thick, 2 * wide) if wide < rows else (2 * thick, wide)
        self.shape, self.mask = (thick, wide), place_mask(thick, wide, 1 << PLACE_BITS)

        self._colours: list[list[Integers]] = [[np.array([[0, nodes]])]]
        if thick < planes or wide < rows:
            self._colours = _coloured(level.places, _cuts(planes, thick), _cuts(rows, wide))
        self._all = list(itertools.chain(*self._colours))

    def each(self, function: Callable[..., None], *arguments: Any) -> None:
        """function(*arguments, runs) for each tile, whose nodes are these (start, stop) ranges."""
        _share(function, arguments, self._all)

    def sweep(self, function: Callable[..., None], *arguments: Any, forward: bool) -> None:
        """function(*arguments, forward, runs), for one colour after the other."""
        for tiles in self._colours if forward else reversed(self._colours):
            _share(function, (*arguments, forward), tiles)


def _share(
    function: Callable[..., None], arguments: tuple[Any, ...], tiles: list[Integers]
) -> None:
    if len(tiles) == 1:
        function(*arguments, tiles[0])
    else:
        threads.each(partial(function, *arguments), tiles)


def _coloured(places: Integers, layers: list[int], bands: list[int]) -> list[list[Integers]]:
    """Each tile has a run of nodes in each of its planes."""
    planes = np.arange(layers[-1])[:, None]
    ends = np.searchsorted(places, ((planes << PLACE_BITS) + bands) << PLACE_BITS)
    colours: list[list[Integers]] = [[], []]
    for layer, (start, stop) in enumerate(itertools.pairwise(layers)):
        for band in range(len(bands) - 1):
            runs = ends[start:stop, band : band + 2]
            if len(runs := runs[runs[:, 0] < runs[:, 1]]):
                colours[(layer + band) % 2].append(runs)
    # The largest go first, so that the threads finish together.
    return [sorted(tiles, key=lambda runs: -np.diff(runs).sum()) for tiles in colours]


def _cuts(length: int, step: int) -> list[int]:
    """Into one piece or an even number, since the last may touch the first."""
    starts = list(range(0, length, step)) or [0]
    return [*starts[: max(len(starts) // 2 * 2, 1)], length]
