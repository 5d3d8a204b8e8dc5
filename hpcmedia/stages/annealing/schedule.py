"""The temperature of each round, and when a run has stalled.

A run is a series of cycles, each of which cools by T = γⁿT₀ until the energy stops falling. The
first is a quench, unless a temperature is given; later ones reheat, and each cools half as fast
as the last. No temperature depends on a clock, the tolerance or the cap on rounds, so a run
that is given more rounds goes on exactly as a longer one would have.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from hpcmedia.objectives.problem import Problem
from hpcmedia.stages.annealing import moves

PAPER_COOLING = 0.99
# In units of the smallest move's cost: where reheating starts, and where all is frozen.
_SWAP_RANGE, _POLISH_RANGE = (0.3, 0.02), (0.65, 0.06)
# A cycle ends when a sweep over all lines or planes leaves more than this share of the energy.
_STALLED = 0.75
# A run gives up when this many more cycles like the last would still miss the tolerance; but not
# before it has done this much work, in visits to a mode, since a small box may need many tries.
_OUTLOOK, _PATIENCE = 4, 4e9
# With no tolerance to reach, polishing is done only if its moves are this much finer than a swap.
# Otherwise it gains only about a factor of two, and ranks cannot share its work.
_WORTH_POLISHING = 0.1
_MOST_WORK_PER_ROUND, _OVERHEAD = 6e9, 2e6


@dataclass(frozen=True)
class Step:
    """What a round is to do. `tidy` is explained in `lines.Walk`; `polish` is by planes."""

    round: int
    temperature: float
    tidy: bool = False
    polish: bool = False


@dataclass
class Cycle:
    """began: the cycle's first round. opening_error: the best error at that time.

    gain: the share of the error that the last reheating left; a hopeful guess before the first.
    """

    tidy: bool = False
    number: int = 0
    began: int = 0
    opening_error: float = 0.0
    gain: float = 0.5


def _work_per_line(problem: Problem) -> int:
    return len(problem.constrained) * (4 if problem.per_mode else 1) + 400 * problem.size


def lines_per_round(problem: Problem) -> int:
    """Enough to outweigh the round's transform, and few enough to stop within seconds."""
    wanted = problem.size * max(16, problem.size // 8)
    affordable = max(_MOST_WORK_PER_ROUND, 150 * problem.size**3) / _work_per_line(problem)
    return max(min(wanted, int(affordable)), 16)


def planes_per_round(size: int) -> int:
    return max(min(size, 2**23 // size**2), 1)


@dataclass(frozen=True)
class Schedule:
    """`temperature`, `cooling` and `stage_length` are the user's, or None.

    tempering: a quench needs temperatures above zero, for replicas to exchange.
    """

    problem: Problem
    temperature: float | None
    cooling: float | None
    stage_length: int | None
    tempering: bool

    def step(self, cycle: Cycle, round_: int) -> Step:
        polish = cycle.number > 0 and self._polishes(cycle)
        reheats = cycle.number - self._polishes(cycle)
        hot, cold = self._range(polish)
        cooling, stage_length = self.cooling or PAPER_COOLING, self.stage_length or 1
        if self.temperature is not None and (cycle.number == 0 or not polish):
            first, stage_length = self.temperature, stage_length * 2**cycle.number
        elif reheats <= 0:
            first = cold * self.tempering
        else:
            first, rounds = hot, self._sweep(polish) * 2 ** (reheats + 2 * polish)
            cooling = self.cooling or (cold / hot) ** (stage_length / rounds)
            stage_length *= 2 ** (reheats - 1) if self.cooling else 1
        stage = (round_ - cycle.began) // stage_length
        return Step(round_, first * cooling**stage, cycle.tidy, polish)

    def follow(self, cycle: Cycle, energies: Sequence[float], best_error: float) -> None:
        """Start the next cycle if this one has stalled. `energies`: the lowest after each round."""
        done, polish = len(energies), self.step(cycle, len(energies)).polish
        since = done - 1 - self._sweep(polish)
        if since < cycle.began or energies[-1] < _STALLED * energies[since]:
            return
        temperature = self.step(cycle, since).temperature
        _, frozen = self._range(polish)
        if temperature > frozen or (self.cooling == 1 and temperature > 0):
            return
        if self._settled(cycle) and cycle.opening_error > 0:
            cycle.gain = best_error / cycle.opening_error
        cycle.number, cycle.began, cycle.opening_error = cycle.number + 1, done, best_error

    def stalled(self, cycle: Cycle) -> bool:
        """Whether a run that has no tolerance is over."""
        if cycle.number == 1 and self._polishes(cycle):
            return self._polish_unit > _WORTH_POLISHING * self._swap_unit
        return cycle.number > 0

    def hopeless(self, cycle: Cycle, tol: float) -> bool:
        """Whether a run should give up on its tolerance."""
        per_round = lines_per_round(self.problem) * _work_per_line(self.problem) + _OVERHEAD
        tried_enough = cycle.began * per_round > _PATIENCE
        in_sight = cycle.opening_error * cycle.gain**_OUTLOOK <= tol
        # A given schedule is gone through once.
        given = self.temperature is not None
        return self._settled(cycle) and (given or (tried_enough and not in_sight))

    def _settled(self, cycle: Cycle) -> bool:
        """Whether every kind of move has stalled once."""
        return cycle.number > self._polishes(cycle)

    def _range(self, polish: bool) -> list[float]:
        if polish:
            return [share * self._polish_unit for share in _POLISH_RANGE]
        return [share * self._swap_unit for share in _SWAP_RANGE]

    def _polishes(self, cycle: Cycle) -> bool:
        return cycle.tidy and self.problem.linear and self.problem.size >= moves.SMALLEST_POLISHED

    def _sweep(self, polish: bool) -> int:
        """Rounds that visit every line or plane, and at least two along each axis."""
        size = self.problem.size
        each = size / planes_per_round(size) if polish else size**2 / lines_per_round(self.problem)
        return 3 * max(math.ceil(each), 2)

    @cached_property
    def _swap_unit(self) -> float:
        return moves.neighbour_swap_cost(self.problem)

    @cached_property
    def _polish_unit(self) -> float:
        return float(moves.cheapest_moves(moves.coupling(self.problem, 0)).self_terms.min())
