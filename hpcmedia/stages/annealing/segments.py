"""The order in which a rank stores its modes, and which shells are its own.

The line runs along u. The points (|nv|, |nw|) across it are sorted by radius, so for each nu the
modes of one shell are a run of consecutive points: a segment. Each point is four modes, from the
two waves of each |n|. Only nu > 0 is stored, since swaps within a line leave nu = 0 alone.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.objectives.objective import Objective
from hpcmedia.parallel.group import Group

# Keeps arrays further apart than a vector loop reaches. LLVM otherwise falls back on scalar
# code, whose sums round differently, depending on where the arrays happen to lie.
_PADDING = 64


@dataclass(frozen=True, eq=False)
class Segments:
    """pairs: [|n|, 2, position], the basis waves of n and −n. At 0 and Nyquist the second is zero.

    points: [point, (|nv|, |nw|)].
    wave, shell, first, length: of every segment; nu, s − 1, and its run of modes in a plane.
    own: [segment, (its number, wave, first, length, offset in storage)], for this rank's shells.
    stored: [nu or −nu, mode], where this rank's modes are in a flattened block [u, v, w].
    """

    pairs: NDArray[Any]
    points: Integers
    wave: Integers
    shell: Integers
    first: Integers
    length: Integers
    own: Integers
    stored: Integers

    def places(self, count: int, axes: tuple[int, ...]) -> Integers:
        """`stored` in the block [z, y, x] of `count` waves, whose `axes` are u, v and w."""
        rest, w = np.divmod(self.stored, count)
        u, v = np.divmod(rest, count)
        strides = [count ** (2 - axis) for axis in axes]
        return u * strides[0] + v * strides[1] + w * strides[2]

    def across(self) -> NDArray[Any]:
        """`pairs` as [position, 2|n| + 0 or 1]."""
        return np.ascontiguousarray(self.pairs.reshape(-1, self.pairs.shape[2]).T)


def shell_owners(modes: Integers, ranks: int) -> Integers:
    """Whole shells, largest first, each to the rank that has the fewest modes so far."""
    owners, loads = np.empty(len(modes), int), np.zeros(ranks)
    for shell in np.argsort(-modes, kind="stable"):
        owners[shell] = loads.argmin()
        loads[owners[shell]] += modes[shell]
    return owners


def lay_out(objective: Objective, group: Group) -> Segments:
    count, last = len(objective.modes.waves[0]), objective.modes.last_class
    n = np.arange(objective.modes.waves[0].max() + 1)
    # A missing partner borrows its pair's place in the block, and has no effect, being zero.
    places = np.clip(np.column_stack([2 * n - 1, 2 * n]), 0, count - 1)
    pairs = objective.terms.basis(0)[places]
    pairs[places[:, 0] == places[:, 1], 1] = 0

    squared = (n[:, None] ** 2 + n**2).ravel()
    order = np.argsort(squared, kind="stable")[: np.count_nonzero(squared < last)]
    nv, nw = np.divmod(order, len(n))
    in_plane = (places[nv][:, :, None] * count + places[nw][:, None, :]).ravel()
    rows = []
    for nu in n[1:]:
        classes = nu * nu + squared[order]
        shells = objective.grid.shells[classes[classes <= last]]
        present, firsts, lengths = np.unique(shells, return_index=True, return_counts=True)
        rows.append(np.stack([np.full(len(present), nu), present - 1, 4 * firsts, 4 * lengths]))
    wave, shell, first, length = np.concatenate(rows, axis=1)

    mine = np.flatnonzero(shell_owners(np.bincount(shell, length), group.size)[shell] == group.rank)
    lengths = length[mine]
    offsets = np.cumsum(lengths) - lengths
    stored = np.repeat(places[wave[mine]].T * count**2, lengths, axis=1)
    stored += in_plane[np.arange(lengths.sum()) + np.repeat(first[mine] - offsets, lengths)]
    own = np.column_stack([mine, wave[mine], first[mine], lengths, offsets])
    points = np.column_stack([nv, nw]).astype(np.uint32)
    return Segments(pairs, points, wave, shell, first, length, own, stored)


def padded(*shape: int) -> Floats:
    """Zeros, with room to spare on the last axis."""
    return np.zeros((*shape[:-1], shape[-1] + _PADDING))
