"""The order in which a rank stores its modes, and which shells are its own.

The line runs along u. The points (nv, nw) across it are sorted by radius, so for each nu the
modes of one shell are a run of consecutive points: a segment. Only nu > 0 is stored, since swaps
within a line leave nu = 0 alone, and −nu mirrors nu.
"""

from dataclasses import dataclass

import numpy as np

from hpcmedia.arrays import Floats, Integers
from hpcmedia.spectra.problem import Problem
from hpcmedia.team import Team

# Keeps arrays further apart than a vector loop reaches. LLVM otherwise falls back on scalar
# code, whose sums round differently, depending on where the arrays happen to lie.
PADDING = 64


@dataclass(frozen=True, eq=False)
class Segments:
    """points: [2, point], the indices of nv and nw in the problem's waves.

    wave, shell, first, length: of every segment; nu − 1, s − 1, and its run of points.
    own: [segment, (its number, wave, first, length, offset in storage)], for this rank's shells.
    stored: where this rank's modes are in a flattened block [u, v, w].
    """

    points: Integers
    wave: Integers
    shell: Integers
    first: Integers
    length: Integers
    own: Integers
    stored: Integers


def shell_owners(modes: Integers, ranks: int) -> Integers:
    """Whole shells, largest first, each to the rank that has the fewest modes so far."""
    owners, loads = np.empty(len(modes), int), np.zeros(ranks)
    for shell in np.argsort(-modes, kind="stable"):
        owners[shell] = loads.argmin()
        loads[owners[shell]] += modes[shell]
    return owners


def lay_out(problem: Problem, team: Team) -> Segments:
    waves, last = problem.waves, problem.grid.last_class(problem.kmax)
    squared = (waves[:, None] ** 2 + waves**2).ravel()
    order = np.argsort(squared, kind="stable")[: np.count_nonzero(squared < last)]
    rows = []
    for nu in range(1, waves.max() + 1):
        classes = nu * nu + squared[order]
        shells = problem.grid.shells[classes[classes <= last]]
        runs = np.unique(shells, return_index=True, return_counts=True)
        rows.append(np.stack([np.full(len(runs[0]), nu - 1), runs[0] - 1, *runs[1:]]))
    wave, shell, first, length = np.concatenate(rows, axis=1)

    mine = np.flatnonzero(shell_owners(np.bincount(shell, length), team.size)[shell] == team.rank)
    lengths = length[mine]
    offsets = np.cumsum(lengths) - lengths
    stored = order[np.arange(lengths.sum()) + np.repeat(first[mine] - offsets, lengths)]
    stored += np.repeat((2 * wave[mine] + 1) * len(squared), lengths)
    own = np.column_stack([mine, wave[mine], first[mine], lengths, offsets])
    points = np.array(np.divmod(order, len(waves)), np.uint32)
    return Segments(points, wave, shell, first, length, own, stored)


def padded(*shape: int) -> Floats:
    """Zeros, with room to spare on the last axis."""
    return np.zeros((*shape[:-1], shape[-1] + PADDING))
