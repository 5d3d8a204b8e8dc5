"""The energy of shell means, as the line kernel sees it.

In the real basis, a line's change D(nu) adds D(nu)·p(nv, nw) to each amplitude A, where p is
the product of the two other axes' waves at the line. So a shell's ΣA² changes by
Σ (2 D·G + D²·Q) over its segments, with G = ΣA·p from the pass, and Q = Σp² the same for all
lines. Moving a one from a to b changes the shell's weighted deviation by

    response[b] − response[a] + self_terms[|b − a|].

A linear energy needs only the total over shells, so its tables have one column, and ranks add up
far fewer numbers. The sums are kept in 63-bit fixed point, which adds exactly in any order.
"""

from typing import NamedTuple

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import implements, multiply
from hpcmedia.objectives.objective import Objective
from hpcmedia.stages.annealing import lines
from hpcmedia.stages.annealing.segments import Segments, padded


class ShellState(NamedTuple):
    """waves: [nu, cos or sin, u]. across: the same as [v or w, wave].

    pieces: [sum, (nu, column)]; a sum is a segment or, if linear, all those of one nu.
    factors: by segment, from G to the deviation, in units of `quantum`.
    amplitudes: [cos or sin, mode]. planes: p of two lines, of which `turn` is the current one.
    own_sums, sums: the weighted G as [sum, cos or sin], of this rank and of all.
    by_wave, half_waves, halves: the two factors of the response and their product, for u ≤ L/2.
    """

    linear: bool
    quantum: float
    points: Integers
    own: Integers
    pieces: Integers
    factors: Floats
    waves: Floats
    across: Floats
    self_terms: Floats
    amplitudes: Floats
    deviations: Floats
    planes: Floats
    turn: Integers
    spectrum: Floats
    own_sums: Integers
    sums: Integers
    by_wave: Floats
    half_waves: Floats
    halves: Floats
    response: Floats


class ShellEnergy:
    def __init__(self, objective: Objective, segments: Segments, shared: bool) -> None:
        self._objective, self._stored = objective, segments.stored
        size, waves, linear = objective.size, segments.pairs, objective.linear
        self._scales = objective.weights if linear else np.sqrt(objective.weights)
        factors = (self._scales / objective.terms.counts)[segments.shell]
        columns = np.zeros_like(segments.shell) if linear else segments.shell
        width = columns.max() + 1

        squares = (waves[:, :, 0] ** 2).sum(axis=1)[segments.points].prod(axis=1)
        runs = zip(segments.first // 4, segments.length // 4, strict=True)
        totals = np.array([squares[first : first + length].sum() for first, length in runs])
        by_wave = np.zeros((len(waves), width))
        np.add.at(by_wave, (segments.wave, columns), factors * totals)
        self_terms = ((waves - waves[:, :, :1]) ** 2).sum(axis=1).T @ by_wave

        # By Parseval ΣA² ≤ V/4, so by Cauchy and Schwarz no weighted sum can exceed this.
        largest = float(np.sqrt(size**3 * np.sum(factors**2 * totals)))
        quantum = largest * 2.0**-62
        pieces = (
            [(nu, 0) for nu in range(len(waves))]
            if linear
            else zip(segments.wave, columns, strict=True)
        )
        piece_table = np.array(list(pieces), np.int64)
        sums = np.zeros((len(piece_table), 2), np.int64)
        self.state = ShellState(
            linear,
            quantum,
            segments.points,
            segments.own,
            piece_table,
            2 * factors / quantum,
            waves,
            segments.across(),
            self_terms,
            np.zeros((2, 0)),
            np.zeros(width),
            padded(2, 4 * len(squares)),
            np.zeros(1, int),
            np.zeros((len(waves), 2)),
            sums.copy() if shared else sums,
            sums,
            np.zeros((2, len(waves), width)),
            np.ascontiguousarray(waves.transpose(1, 2, 0)[:, : size // 2 + 1]),
            np.zeros((2, size // 2 + 1, width)),
            np.zeros((size, width)),
        )

    def load(self, block: Floats, terms: Floats, axes: tuple[int, ...]) -> ShellState:
        """The state for a medium's amplitudes and terms, with `axes` as u, v and w."""
        flat, amplitudes = block.transpose(axes).ravel(), padded(*self._stored.shape)
        for row, places in zip(amplitudes, self._stored, strict=True):
            flat.take(places, out=row[: len(places)], mode="clip")
        deviations = self._scales * (terms - self._objective.wanted)
        return self.state._replace(amplitudes=amplitudes, deviations=deviations)


@implements(lines.pass_over_modes, ShellState)
def _pass_over_modes(state: ShellState, change: Floats, changed: bool, v: int, w: int) -> None:
    state.turn[0] ^= 1
    new_plane, old_plane = state.planes[state.turn[0]], state.planes[1 - state.turn[0]]
    at_v, at_w = state.across[v], state.across[w]
    for point in range(len(state.points)):
        nv, nw = 2 * state.points[point, 0], 2 * state.points[point, 1]
        v_cos, v_sin, w_cos, w_sin = at_v[nv], at_v[nv + 1], at_w[nw], at_w[nw + 1]
        new_plane[4 * point], new_plane[4 * point + 1] = v_cos * w_cos, v_cos * w_sin
        new_plane[4 * point + 2], new_plane[4 * point + 3] = v_sin * w_cos, v_sin * w_sin
    for piece in range(len(state.own_sums)):
        state.own_sums[piece, 0] = state.own_sums[piece, 1] = 0
    if changed:
        for wave in range(len(state.waves)):
            for part in range(2):
                total = 0.0
                for u in range(len(change)):
                    total += state.waves[wave, part, u] * change[u]
                state.spectrum[wave, part] = total
    for row in range(len(state.own)):
        own = state.own[row]
        segment, wave, first, length, offset = own[0], own[1], own[2], own[3], own[4]
        cosines, sines = state.amplitudes[0, offset:], state.amplitudes[1, offset:]
        new, old = new_plane[first:], old_plane[first:]
        cosine_sum = sine_sum = 0.0
        if changed:
            cosine_step, sine_step = state.spectrum[wave, 0], state.spectrum[wave, 1]
            for i in range(length):
                before, now = old[i], new[i]
                cosine, sine = cosines[i] + cosine_step * before, sines[i] + sine_step * before
                cosines[i], sines[i] = cosine, sine
                cosine_sum += cosine * now
                sine_sum += sine * now
        else:
            for i in range(length):
                cosine_sum += cosines[i] * new[i]
                sine_sum += sines[i] * new[i]
        cosine_sum, sine_sum = (
            state.factors[segment] * cosine_sum,
            state.factors[segment] * sine_sum,
        )
        piece = wave if state.linear else segment
        state.own_sums[piece, 0] += int(cosine_sum)
        state.own_sums[piece, 1] += int(sine_sum)


@implements(lines.open_line, ShellState)
def _open_line(state: ShellState) -> None:
    """Cosines are even in u and sines odd, so half of the line gives all of it."""
    size, width = state.response.shape
    for part in range(2):
        for piece in range(len(state.pieces)):
            wave, column = state.pieces[piece, 0], state.pieces[piece, 1]
            state.by_wave[part, wave, column] = state.quantum * state.sums[piece, part]
        multiply(state.half_waves[part], state.by_wave[part], state.halves[part])
    for u in range(state.halves.shape[1]):
        even, odd = state.halves[0, u], state.halves[1, u]
        ahead, mirrored = state.response[u], state.response[size - u if u else 0]
        for column in range(width):
            mirrored[column] = even[column] - odd[column]
        for column in range(width):
            ahead[column] = even[column] + odd[column]


@implements(lines.swap_cost, ShellState)
def _swap_cost(state: ShellState, source: int, destination: int) -> float:
    gained, lost = state.response[destination], state.response[source]
    own = state.self_terms[abs(destination - source)]
    if state.linear:
        return gained[0] - lost[0] + own[0]
    cost = 0.0
    for column in range(len(own)):
        step = gained[column] - lost[column] + own[column]
        cost += step * (2 * state.deviations[column] + step)
    return cost


@implements(lines.commit_swap, ShellState)
def _commit_swap(state: ShellState, source: int, destination: int) -> None:
    response, self_terms = state.response, state.self_terms
    size, width = response.shape
    if state.linear:
        for u in range(size):
            response[u, 0] += self_terms[abs(u - source), 0] - self_terms[abs(u - destination), 0]
        return
    own = self_terms[abs(destination - source)]
    for column in range(width):
        state.deviations[column] += response[destination, column] - response[source, column]
        state.deviations[column] += own[column]
    for u in range(size):
        row, left, reached = (
            response[u],
            self_terms[abs(u - source)],
            self_terms[abs(u - destination)],
        )
        for column in range(width):
            row[column] += left[column] - reached[column]
