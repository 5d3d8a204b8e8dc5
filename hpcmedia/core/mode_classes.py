"""Two ways to cut shells into classes, in each of which the modes have nearly the same radius s."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

from hpcmedia.core.arrays import Array, Floats, Integers
from hpcmedia.core.lazy import np

# A shell has this many parts, or fewer where the table would be longer than the second number.
_PARTS, _LONGEST_TABLE = 16, 2**20
_MODES_AT_A_TIME = 2**16
# A mode on an edge belongs to the class below, however its s² was rounded.
_INSIDE = 1 - 1e-11
# A layer is worth sorting if there are so many of them, each with as many modes per class.
_DEEP = 4


class Octant(NamedTuple):
    """The modes with n ≥ 0 and s² ≤ limit. Each axis has its terms of s², and a weight for each."""

    squares: Sequence[Array]
    weights: Sequence[Floats]
    limit: float


class Classes(ABC):
    """Each table has `count` classes."""

    @abstractmethod
    def of(self, squares: Array) -> Integers: ...

    @abstractmethod
    def shells(self, count: int) -> Integers: ...

    @abstractmethod
    def sums(self, octant: Octant, count: int) -> Floats:
        """Of the product of a mode's three weights."""

    @abstractmethod
    def means(self, function: Callable[[Floats], Floats], octant: Octant, count: int) -> Floats:
        """Of a function of s. An empty class has the value at some s of its own."""

    @abstractmethod
    def radii(self, octant: Octant, count: int) -> Floats:
        """The RMS s, likewise."""


class WholeSquares(Classes):
    """In a cube, unless its target is stretched, a class is one value of |n|²."""

    def of(self, squares: Array) -> Integers:
        return squares if squares.dtype.kind == "i" else squares.astype(np.intp)

    def shells(self, count: int) -> Integers:
        # The shell s has the 2s classes from s² − s + 1 on.
        shells = np.arange(math.isqrt(count) + 2)
        return np.repeat(shells, np.maximum(2 * shells, 1))[:count]

    def sums(self, octant: Octant, count: int) -> Floats:
        """A convolution in |n|², which splits into four short ones: |n|² mod 4 counts odd waves."""
        squares, weights, quarter = octant.squares[0], octant.weights[0], -(-count // 4)
        needed = max(3 * int(squares[-1]) // 4 + 1, quarter)
        length = min(m << (needed // m).bit_length() for m in (1, 3, 5, 25))
        even, odd = (
            np.fft.rfft(np.bincount(squares // 4, weights * (squares % 2 == parity)), length)
            for parity in (0, 1)
        )
        sums = np.empty((quarter, 4))
        for odds, factors in enumerate(combinations_with_replacement((even, odd), 3)):
            product = math.comb(3, odds) * factors[0] * factors[1] * factors[2]
            sums[:, odds] = np.fft.irfft(product, length)[:quarter]
        # No mode weighs less than (2/π)⁶, so what is smaller is the rounding of an empty class.
        sums *= sums > 0.01
        return sums.ravel()[:count]

    def means(self, function: Callable[[Floats], Floats], octant: Octant, count: int) -> Floats:
        return function(self.radii(octant, count))

    def radii(self, octant: Octant, count: int) -> Floats:
        return np.sqrt(np.arange(count, dtype=float))


@dataclass(frozen=True)
class PartsOfShells(Classes):
    """In any other box few modes share a radius, so each shell is cut into equal parts."""

    parts: int

    @classmethod
    def up_to(cls, square: float) -> "PartsOfShells":
        return cls(min(max(int(_LONGEST_TABLE / math.sqrt(square)), 1), _PARTS))

    def of(self, squares: Array) -> Integers:
        scaled = np.sqrt(squares, dtype=float) * (self.parts * _INSIDE)
        return np.maximum(np.ceil(scaled - self.parts / 2), 0).astype(np.intp)

    def shells(self, count: int) -> Integers:
        return -(-np.arange(count) // self.parts)

    def sums(self, octant: Octant, count: int) -> Floats:
        if _is_deep(octant, count):
            return self._by_layers(octant, count)[0]
        sums = np.zeros(count)
        for squares, weights in _in_pieces(octant):
            np.add.at(sums, self.of(squares), weights)
        return sums

    def radii(self, octant: Octant, count: int) -> Floats:
        if not _is_deep(octant, count):
            return np.sqrt(self.means(np.square, octant, count))
        totals, squares = self._by_layers(octant, count)
        middles = np.maximum(0.5 + (np.arange(count) - 0.5) / self.parts, 0)
        return np.sqrt(np.divide(squares, totals, out=middles**2, where=totals > 0))

    def _by_layers(self, octant: Octant, count: int) -> Floats:
        """Σ weight and Σ weight · s². With a layer's modes sorted, a class is a run of them."""
        (a, of_a), (b, of_b), (c, of_c) = _shortest_first(octant)
        order = np.argsort(across := (b[:, None] + c).ravel())
        across, weights = across[order], np.outer(of_b, of_c).ravel()[order]
        running = np.pad(np.cumsum([weights, weights * across], axis=1), ((0, 0), (1, 0)))
        edges = ((0.5 + np.arange(count) / self.parts) / _INSIDE) ** 2
        edges, sums = np.append(-1, np.minimum(edges, octant.limit)), np.zeros((2, count))
        for square, weight in zip(a, of_a, strict=True):
            ends = np.searchsorted(across, edges - square, "right")
            totals, squares = weight * np.diff(running.take(ends, axis=1))
            sums += totals, squares + square * totals
        return sums

    def means(self, function: Callable[[Floats], Floats], octant: Octant, count: int) -> Floats:
        sums, totals = np.zeros((2, count))
        for squares, weights in _in_pieces(octant):
            classes = self.of(squares)
            np.add.at(totals, classes, weights)
            np.add.at(sums, classes, weights * function(np.sqrt(squares, dtype=float)))
        empty = np.flatnonzero(totals == 0)
        sums[empty], totals[empty] = function(0.5 + (empty - 0.5) / self.parts), 1
        return sums / totals


def _shortest_first(octant: Octant) -> list[tuple[Array, Floats]]:
    return sorted(zip(octant.squares, octant.weights, strict=True), key=lambda axis: len(axis[0]))


def _is_deep(octant: Octant, count: int) -> bool:
    layers, rows, columns = sorted(map(len, octant.squares))
    return layers > _DEEP and rows * columns > _DEEP * count


def _in_pieces(octant: Octant) -> Iterator[tuple[Array, Floats]]:
    """Each mode's s² and weight."""
    (a, of_a), (b, of_b), (c, of_c) = _shortest_first(octant)
    across, of_across = (a[:, None] + b).ravel(), np.outer(of_a, of_b).ravel()
    rows = max(_MODES_AT_A_TIME // len(c), 1)
    for at in range(0, len(across), rows):
        squares = across[at : at + rows, None] + c
        inside = squares <= octant.limit
        yield squares[inside], np.outer(of_across[at : at + rows], of_c)[inside]
