"""The kernel: one pass over a plane, in which each voxel may start its best move.

The energy is quadratic in the voxels, so a move costs a fixed amount plus a signed sum of the
energy's slopes at the voxels that it flips. Each slope is stored with a large *mark*, added at a
one and subtracted at a zero. A move's sum then holds all its marks only where the phases
alternate as the move needs, and a whole row can be searched without a branch.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hpcmedia.core.arrays import Floats, Integers, Medium
from hpcmedia.core.compiling import helper, kernel

# No move reaches further than this from its first voxel, and none reaches an earlier row.
HALO = 6
LANES = 8
# Each row of slopes repeats its ends, and has room for the lanes that spill past them.
MARGIN = HALO + LANES


class Moves(NamedTuple):
    """offsets: [move, 4, (y, x)]. signs: [move, 4]; +1 for the first voxel's phase, 0 if unused.

    costs: the fixed part of each move's ΔE.
    """

    offsets: Integers
    signs: Floats
    costs: Floats


class Scratch(NamedTuple):
    slopes: Floats
    lowest: Floats
    places: Integers

    @classmethod
    def fitting(cls, size: int, moves: int) -> "Scratch":
        return cls(
            np.zeros(size * (size + 2 * MARGIN)), np.empty(size), np.empty((moves, 4), np.uintp)
        )


@kernel
def sweep(
    plane: Medium,
    pull: Floats,
    tension: float,
    patch: Floats,
    mark: float,
    moves: Moves,
    allowances: Floats,
    scratch: Scratch,
) -> int:
    """Make each voxel's best move if it costs less than its allowance; return how many were made.

    pull: the energy's slope, but for that of the faces, which cost `tension` each.
    patch: the change of the slopes around a new one, with twice the mark at its centre.
    """
    size, (slopes, lowest, places) = len(plane), scratch
    stride, made = size + 2 * MARGIN, 0
    _load(plane, pull, tension, mark, slopes)
    for y in range(size):
        for x in range(size):
            lowest[x] = np.inf
        for move in range(len(moves.costs)):
            for i in range(4):
                row = (y + moves.offsets[move, i, 0]) % size
                places[move, i] = row * stride + MARGIN + moves.offsets[move, i, 1]
            terms = _terms(moves, places, move, mark)
            for x in range(size):
                lowest[x] = min(lowest[x], _cost(slopes, terms, x))
        for x in range(size):
            best, chosen = allowances[y * size + x], -1
            if lowest[x] >= best:
                continue
            # Moves earlier in the row have changed the slopes since the search.
            for move in range(len(moves.costs)):
                cost = _cost(slopes, _terms(moves, places, move, mark), x)
                if cost < best:
                    best, chosen = cost, move
            if chosen >= 0:
                made += 1
                for i in range(4):
                    if moves.signs[chosen, i]:
                        dy, dx = moves.offsets[chosen, i, 0], moves.offsets[chosen, i, 1]
                        _flip(plane, slopes, patch, y, (y + dy) % size, (x + dx) % size)
    return made


@helper
def _load(plane: Medium, pull: Floats, tension: float, mark: float, slopes: Floats) -> None:
    size = len(plane)
    for y in range(size):
        above, here, below = plane[y - 1], plane[y], plane[(y + 1) % size]
        row = slopes[y * (size + 2 * MARGIN) + MARGIN - HALO :]
        for x in range(size):
            near = above[x] + below[x] + here[x - 1] + here[x + 1 - size]
            own = (8 * tension + 2 * mark) * here[x] - mark
            row[HALO + x] = pull[y, x] + own - 2 * tension * near
        for x in range(HALO):
            row[x], row[HALO + size + x] = row[size + x], row[HALO + x]


@helper
def _terms(moves: Moves, places: Integers, move: int, mark: float) -> Any:
    """All that a move's cost needs, as values that the compiler can keep in registers."""
    at = places[move, 0], places[move, 1], places[move, 2], places[move, 3]
    signs = moves.signs[move, 1], moves.signs[move, 2], moves.signs[move, 3]
    return at, signs, moves.costs[move] + mark * (1 + abs(signs[0]) + 2 * abs(signs[1]))


@helper
def _cost(slopes: Floats, terms: Any, x: int) -> float:
    (at, signs, fixed), shift = terms, np.uintp(x)
    total = slopes[at[0] + shift] + signs[0] * slopes[at[1] + shift]
    return fixed - abs(total + signs[1] * slopes[at[2] + shift] + signs[2] * slopes[at[3] + shift])


@helper
def _flip(plane: Medium, slopes: Floats, patch: Floats, reached: int, y: int, x: int) -> None:
    """The patch's centre is at half its shape, and its width is a whole number of lanes.

    Rows before the one `reached` are not read again, but for those that the last moves wrap onto.
    """
    size, (height, width) = len(plane), patch.shape
    change = 1.0 - 2.0 * plane[y, x]
    plane[y, x] ^= 1
    for left in range(x - width // 2 - size, size + HALO, size):
        first, last = max(-HALO - left, 0) // LANES * LANES, min(size + HALO - left, width)
        if first >= last:
            continue
        row = (y - height // 2) % size
        for i in range(height):
            start = row * (size + 2 * MARGIN) + MARGIN + left
            if row >= reached or row < HALO:
                for j in range(first, last, LANES):
                    _add_lanes(slopes, start + j, patch, i * width + j, change)
            row = row + 1 if row + 1 < size else 0


def _emit_lanes(_: Any, total: Any, at: Any, terms: Any, start: Any, factor: Any) -> Any:
    """total[at:][:LANES] += factor * terms.flat[start:][:LANES], as one vector operation.

    The compiler's own vector loops pay only on rows several times longer than a patch's.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector, index = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)

        def address(i: int) -> Any:
            data = context.make_array(signature.args[i])(context, builder, arguments[i]).data
            return builder.bitcast(builder.gep(data, [arguments[i + 1]]), vector.as_pointer())

        one = builder.insert_element(ir.Constant(vector, None), arguments[4], index(0))
        factors = builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(index, LANES), None))
        product = builder.fmul(factors, builder.load(address(2), align=8))
        builder.store(builder.fadd(builder.load(address(0), align=8), product), address(0), align=8)

    return types.void(total, types.intp, terms, types.intp, types.float64), generate


_add_lanes: Any = intrinsic(_emit_lanes)
