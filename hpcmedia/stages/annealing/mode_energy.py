"""The energy of single modes, as the line kernel sees it.

A line's change D(nu) adds D·p(nv, nw) to each amplitude J. With α = conj(J)·p, q = |p|² and
ρ = |J|² − t, the energy ΣWρ² of the plane nu changes by the quartic

    Re(c₁D) + c₂|D|² + Re(c₃D²) + |D|² Re(c₄D) + c₅|D|⁴,

    c₁ = 4ΣWρα,  c₂ = 2ΣW(ρq + |α|²),  c₃ = 2ΣWα²,  c₄ = 4ΣWqα,  c₅ = ΣWq².

A linear energy has only c₁ = 2ΣWα and c₂ = ΣWq.
"""

from typing import NamedTuple

import numpy as np

from hpcmedia.core.arrays import Complexes, Floats, Integers
from hpcmedia.core.compiling import helper, implements
from hpcmedia.objectives.objective import Objective
from hpcmedia.stages.annealing import lines
from hpcmedia.stages.annealing.axes import Triple
from hpcmedia.stages.annealing.segments import Segments, padded

# The real numbers in c₁ to c₅.
_COEFFICIENTS = 8


class ModeState(NamedTuple):
    """waves: [u, real or imaginary, nu]. along_v, along_w: [position, wave].

    modes: [Re J, Im J, W or t, mode]. planes: [turn, real or imaginary, point].
    own_sums, sums: [segment, coefficient], of this rank and of all.
    spectrum: D so far. costs: [nu], the quartic at that D.
    """

    linear: bool
    points: Integers
    own: Integers
    segment_waves: Integers
    waves: Floats
    along_v: Complexes
    along_w: Complexes
    modes: Floats
    planes: Floats
    turn: Integers
    own_sums: Floats
    sums: Floats
    coefficients: Floats
    spectrum: Floats
    costs: Floats


class ModeEnergy:
    batch, private = 1, ("planes", "turn")

    def __init__(self, objective: Objective, segments: Segments) -> None:
        self._modes, self._segments, along = objective.modes, segments, segments.pairs[0][:, 0]
        self._weights, self._targets = objective.mode_weights(), objective.target.by_mode()
        # A stored mode stands for its mirror image too, unless it is on the Nyquist plane.
        copies = np.where(2 * np.arange(len(along)) == along.shape[1], 1.0, 2.0)
        self._copies = np.repeat(copies[segments.own[:, 1]], segments.own[:, 3])
        sums = np.zeros((len(segments.wave), _COEFFICIENTS))
        _, along_v, along_w = segments.by_position()
        self.state = ModeState(
            objective.linear,
            segments.points,
            segments.own,
            segments.wave,
            np.ascontiguousarray(np.stack([along.real.T, along.imag.T], axis=1)),
            along_v,
            along_w,
            np.zeros((4, 0)),
            padded(2, 2, 4 * len(segments.points)),
            np.zeros(1, int),
            sums,
            sums,
            padded(_COEFFICIENTS, len(along)),
            padded(2, len(along)),
            padded(len(along)),
        )

    def load(self, block: Complexes, terms: Floats, axes: Triple) -> ModeState:
        """The state for a medium's amplitudes, with `axes` as u, v and w."""
        places = self._segments.places(self._modes, axes)[0]
        modes = padded(4, len(places))
        for row, values in enumerate((block.real, block.imag, self._weights, self._targets)):
            modes[row, : len(places)] = values.take(places)
        modes[2, : len(places)] *= self._copies
        return self.state._replace(modes=modes)


@implements(lines.pass_over_modes, ModeState)
def _pass_over_modes(state: ModeState, changes: Floats, changed: bool, batch: Integers) -> None:
    v, w = divmod(batch[0], len(state.along_w))
    state.turn[0] ^= 1
    new, old = state.planes[state.turn[0]], state.planes[1 - state.turn[0]]
    at_v, at_w = state.along_v[v], state.along_w[w]
    for point in range(len(state.points)):
        nv, nw = 2 * state.points[point, 0], 2 * state.points[point, 1]
        for corner in range(4):
            value = at_v[nv + corner // 2] * at_w[nw + corner % 2]
            new[0, 4 * point + corner], new[1, 4 * point + corner] = value.real, value.imag
    for segment in range(len(state.own_sums)):
        for index in range(_COEFFICIENTS):
            state.own_sums[segment, index] = 0.0
    for row in range(len(state.own)):
        own = state.own[row]
        segment, wave, first, length, offset = own[0], own[1], own[2], own[3], own[4]
        real, imag = state.modes[0, offset:], state.modes[1, offset:]
        if changed:
            x, y = state.spectrum[0, wave], state.spectrum[1, wave]
            p_real, p_imag = old[0, first:], old[1, first:]
            for i in range(length):
                real[i] += x * p_real[i] - y * p_imag[i]
                imag[i] += x * p_imag[i] + y * p_real[i]
        weights, targets = state.modes[2, offset:], state.modes[3, offset:]
        p_real, p_imag = new[0, first:], new[1, first:]
        c1x = c1y = c2 = c3x = c3y = c4x = c4y = c5 = 0.0
        for i in range(length):
            x = real[i] * p_real[i] + imag[i] * p_imag[i]
            y = real[i] * p_imag[i] - imag[i] * p_real[i]
            q, weight = p_real[i] ** 2 + p_imag[i] ** 2, weights[i]
            if state.linear:
                c1x += weight * x / 2
                c1y += weight * y / 2
                c2 += weight * q / 2
                continue
            power = real[i] ** 2 + imag[i] ** 2
            pull, stiffness = weight * (power - targets[i]), weight * q
            c1x += pull * x
            c1y += pull * y
            c2 += pull * q + stiffness * power
            c3x += weight * (x * x - y * y)
            c3y += weight * x * y
            c4x += stiffness * x
            c4y += stiffness * y
            c5 += stiffness * q
        found = (4 * c1x, 4 * c1y, 2 * c2, 2 * c3x, 4 * c3y, 4 * c4x, 4 * c4y, c5)
        for index in range(_COEFFICIENTS):
            state.own_sums[segment, index] = found[index]


@implements(lines.open_line, ModeState)
def _open_line(state: ModeState, changes: Floats, line: int, movable: Integers) -> None:
    for wave in range(state.waves.shape[2]):
        state.spectrum[0, wave] = state.spectrum[1, wave] = state.costs[wave] = 0.0
        for index in range(_COEFFICIENTS):
            state.coefficients[index, wave] = 0.0
    for segment in range(len(state.sums)):
        for index in range(_COEFFICIENTS):
            state.coefficients[index, state.segment_waves[segment]] += state.sums[segment, index]


@helper
def _after(
    state: ModeState, wave: int, source: int, destination: int
) -> tuple[float, float, float]:
    """Re D, Im D and the quartic, after a swap."""
    c, waves = state.coefficients, state.waves
    x = state.spectrum[0, wave] + waves[destination, 0, wave] - waves[source, 0, wave]
    y = state.spectrum[1, wave] + waves[destination, 1, wave] - waves[source, 1, wave]
    squared = x * x + y * y
    cost = c[0, wave] * x - c[1, wave] * y + c[3, wave] * (x * x - y * y) - c[4, wave] * 2 * x * y
    cost += squared * (c[2, wave] + c[5, wave] * x - c[6, wave] * y + c[7, wave] * squared)
    return x, y, cost


@implements(lines.swap_cost, ModeState)
def _swap_cost(state: ModeState, source: int, destination: int) -> float:
    cost = 0.0
    for wave in range(state.waves.shape[2]):
        cost += _after(state, wave, source, destination)[2] - state.costs[wave]
    return cost


@implements(lines.commit_swap, ModeState)
def _commit_swap(state: ModeState, source: int, destination: int, movable: Integers) -> None:
    for wave in range(state.waves.shape[2]):
        x, y, cost = _after(state, wave, source, destination)
        state.spectrum[0, wave], state.spectrum[1, wave], state.costs[wave] = x, y, cost
