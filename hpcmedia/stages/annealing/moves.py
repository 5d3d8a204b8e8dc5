"""What the smallest moves cost: the natural units of temperature, and the polisher's repertoire."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.objectives.objective import Objective
from hpcmedia.stages.annealing.axes import Triple

Vector = tuple[int, ...]

# The longest side of a move, and how many of the cheapest are tried: more gain next to nothing.
REACH = 3
_SWAPS, _PARALLELOGRAMS = 8, 24


class Moves(NamedTuple):
    """A swap along a step, alone (offset 0) or with the opposite swap at an offset.

    The moves from bounds[i] to bounds[i + 1] share steps[i]. self_terms: each move's Σδδ·C.
    """

    steps: Integers
    bounds: Integers
    offsets: Integers
    self_terms: Floats


def neighbour_swap_cost(objective: Objective) -> float:
    """The mean ΔE of swapping two neighbours, in a medium that is on target."""
    grid, modes = objective.grid, objective.modes
    along = [
        2 - 2 * np.cos(2 * math.pi * n / side)
        for n, side in zip(modes.waves, grid.shape, strict=True)
    ]
    spread = sum(modes.spread(along)) / grid.dimensions
    own = objective.terms.of(spread * modes.form_squared() / grid.volume)
    return objective.move_cost(own)


def random_swap_cost(objective: Objective) -> float:
    """The standard deviation of ΔE for swapping any two voxels of a random medium."""
    form = objective.terms.of(objective.modes.form_squared())
    values = objective.target.variance * form
    slopes = objective.slopes(values)
    return math.sqrt(
        np.sum(slopes**2 * 8 * values * form / objective.grid.volume / objective.terms.counts)
    )


def coupling(objective: Objective, axes: Triple) -> Floats:
    """C(v, w) of a linear energy, within a plane across u."""
    u, v, w = (waves.conj() * waves[:, :1] for waves in map(objective.terms.basis, axes))
    weights = objective.modes.upright(objective.mode_weights())
    return (v.T @ np.tensordot(weights, u[:, 0], (axes[0], 0)) @ w).real


def cheapest_moves(table: Floats) -> Moves:
    vectors = [v for v in itertools.product(range(-REACH, REACH + 1), repeat=2) if any(v)]
    vectors.sort(key=lambda v: v[0] ** 2 + v[1] ** 2)
    # Either of its ones can be a parallelogram's origin; keep the first.
    pairs = [(d, e) for d, e in itertools.combinations(vectors, 2) if _sum(d, e) > (0, 0)]
    # With only the modes on the axes constrained, a rectangle changes nothing.
    pairs = [pair for pair in pairs if _self_term(table, *pair) > 1e-13 * table[0, 0]]
    pairs.sort(key=lambda pair: _self_term(table, *pair))
    chosen = sorted(pairs[:_PARALLELOGRAMS] + [(d, (0, 0)) for d in vectors[:_SWAPS]])
    steps, firsts = np.unique([d for d, _ in chosen], axis=0, return_index=True)
    return Moves(
        np.ascontiguousarray(steps),
        np.append(firsts, len(chosen)),
        np.array([e for _, e in chosen]),
        np.array([_self_term(table, d, e) for d, e in chosen]),
    )


def _sum(d: Vector, e: Vector) -> Vector:
    return d[0] + e[0], d[1] + e[1]


def _self_term(table: Floats, d: Vector, e: Vector) -> float:
    if e == (0, 0):
        return float(2 * (table[0, 0] - table[d]))
    diagonals = table[_sum(d, e)] + table[d[0] - e[0], d[1] - e[1]]
    return float(4 * (table[0, 0] - table[d] - table[e]) + 2 * diagonals)
