"""How the flips in a plane interact: the cost of each kind of move, and the patch of one flip."""

import itertools
import math

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.stages.noise_shaping.region import waves
from hpcmedia.stages.noise_shaping.sweep import HALO, LANES, Moves

# The squared length of the longest swap.
_LONGEST_SWAP = 5

_STEPS = [
    step for step in itertools.product(range(-HALO // 2, HALO // 2 + 1), repeat=2) if step > (0, 0)
]
_HERE = (0, 0)


def _moves(voxels: list[list[tuple[int, ...]]], signs: list[float]) -> Moves:
    return Moves(np.array(voxels), np.tile(signs, (len(voxels), 1)), np.zeros(len(voxels)))


FLIP = _moves([[_HERE] * 4], [1.0, 0, 0, 0])
SWAPS = _moves(
    [[_HERE, d, _HERE, _HERE] for d in _STEPS if d[0] ** 2 + d[1] ** 2 <= _LONGEST_SWAP],
    [1.0, -1, 0, 0],
)
# Two opposite swaps, which nearly cancel at small k.
PAIRS = _moves(
    [[_HERE, d, e, (d[0] + e[0], d[1] + e[1])] for d, e in itertools.combinations(_STEPS, 2)],
    [1.0, -1, -1, 1],
)


def joined(*kinds: Moves) -> Moves:
    return Moves(*map(np.concatenate, zip(*kinds, strict=True)))


def cheapest(moves: Moves, coupling: Floats, count: int) -> Moves:
    chosen = np.argsort(own_costs(moves, coupling), kind="stable")[:count]
    return Moves(moves.offsets[chosen], moves.signs[chosen], moves.costs[chosen])


def own_costs(moves: Moves, coupling: Floats) -> Floats:
    """Σ δᵢδⱼ C(rᵢ − rⱼ) over the voxels that each move flips."""
    apart = (moves.offsets[:, :, None] - moves.offsets[:, None]) % len(coupling)
    between = coupling[apart[..., 0], apart[..., 1]]
    return np.einsum("mi,mij,mj->m", moves.signs, between, moves.signs)


def face_coupling(size: int) -> Floats:
    """The C whose energy is the number of faces."""
    coupling = np.zeros((size, size))
    coupling[0, 0], coupling[[0, 0, 1, -1], [1, -1, 0, 0]] = 4, -1
    return coupling


def tapered(coupling: Floats, reaches: tuple[int, int]) -> Floats:
    """Zero beyond the reaches along y and x.

    A plain cut would give some waves a negative energy, and they would grow without bound.
    Bohman's window has a positive transform.
    """
    windows = []
    for reach in reaches:
        t = np.minimum(waves(len(coupling)) / (reach + 1), 1) * (2 * reach + 1 < len(coupling))
        windows.append((1 - t) * np.cos(math.pi * t) + np.sin(math.pi * t) / math.pi)
    return coupling * np.outer(*windows)


def patch_of(coupling: Floats, reaches: tuple[int, int]) -> Floats:
    """The change of the slopes around a new one, laid out as the kernel needs it."""
    size = len(coupling)
    y, x = (_centred(min(2 * reach + 1, size)) for reach in reaches)
    patch = np.zeros((len(y), -(-len(x) // LANES) * LANES))
    patch[:, x + patch.shape[1] // 2] = 2 * coupling[np.ix_(y, x)]
    return patch


def _centred(count: int) -> Integers:
    return np.arange(count) - count // 2
