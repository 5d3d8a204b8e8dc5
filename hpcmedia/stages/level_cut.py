"""The starting field: cut it, compare the cut's spectrum with the target, correct it, repeat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.core.grid import ratio
from hpcmedia.objectives.problem import Problem
from hpcmedia.objectives.transform import Transform, power
from hpcmedia.parallel.team import Team
from hpcmedia.stages.gaussian_field import cut, cut_slope, draw_field

_MOST_STEPS, _CLOSE = 28, 2.5e-3
_FIRST_GAIN, _GAIN_RANGE = 0.7, (0.05, 2.0)
_STEALTHY_GAIN, _MOMENTUM, _FADE, _FADING_STEPS = 0.5, 0.5, 0.8, 12
_LONGEST_HOLD = 20
_MOST_COMMON_GAIN, _LARGEST_COMMON = 20.0, 0.1


@dataclass(eq=False)
class Feedback:
    """What the steps so far have added to the drawn field, which the seed can draw again.

    correction, velocity: amplitudes on the block; their total, and the last step's.
    gains, misses: of all shells together, then of each. A miss is relative, in amplitude.
    """

    correction: NDArray[Any]
    velocity: NDArray[Any]
    gains: Floats
    misses: Floats


def needs_step(problem: Problem, errors: Sequence[Floats]) -> bool:
    """`errors` has a row of replicas for each step so far."""
    if problem.stealthy:
        return len(errors) < _hold(problem) + _FADING_STEPS
    # The larger the box, the more a step saves: swaps are needed in proportion to V, and cost V.
    scale = max(problem.size / 128, 1)
    close = bool(errors) and np.min(errors, axis=0).max() < _CLOSE / scale
    return not close and len(errors) < _MOST_STEPS * math.sqrt(scale)


def _hold(problem: Problem) -> int:
    """Steps at full gain. The coarser the ligaments, the longer these keep paying."""
    return min(round(4 / problem.kmax), _LONGEST_HOLD)


class Field:
    def __init__(
        self, problem: Problem, team: Team, random: np.random.Generator, feedback: Feedback | None
    ) -> None:
        self._problem = problem
        self._transform = Transform(problem, team, np.float32)
        self._drawn = draw_field(problem, random)
        self.feedback = feedback or Feedback(
            np.zeros(problem.classes.shape, self._transform.dtype),
            np.zeros(problem.classes.shape, self._transform.dtype),
            np.full(problem.shell_count + 1, _FIRST_GAIN),
            np.zeros(problem.shell_count + 1),
        )

    def step(self, number: int) -> tuple[Medium, float]:
        """The cut of the field as it stands, and its error. The field is then corrected."""
        problem, feedback = self._problem, self.feedback
        field = (
            self._transform.added_to(self._drawn, feedback.correction) if number else self._drawn
        )
        medium = cut(field, problem.ones)
        amplitudes = self._transform.to_modes(medium)
        achieved = power(amplitudes)
        if problem.stealthy:
            gain = _STEALTHY_GAIN * _FADE ** max(number - _hold(problem), 0)
            factors = np.where(problem.classes > 0, np.float32(-gain), np.float32(0))
            feedback.velocity *= np.float32(_MOMENTUM)
        else:
            factors = self._factors(achieved)
            feedback.velocity[...] = 0
        feedback.velocity += factors * amplitudes / np.float32(cut_slope(problem.phi))
        feedback.correction += feedback.velocity
        return medium, problem.error(problem.terms(achieved))

    def _factors(self, achieved: Floats) -> Floats:
        """By how much to scale each amplitude."""
        problem, feedback = self._problem, self.feedback
        if problem.per_mode:
            return (_FIRST_GAIN * _miss(problem.mode_targets(), achieved)).astype(np.float32)
        by_class = problem.sum_by_class(achieved)
        misses = _miss(problem.sum_by_shell(problem.class_targets), problem.sum_by_shell(by_class))
        # A cut ignores the scale of its field, so it answers only weakly when all shells are
        # raised together. That common part therefore learns a gain of its own, as each shell does.
        common = np.average(misses, weights=problem.shell_counts)
        misses = np.append(common, misses - common)
        remaining = ratio(misses * feedback.misses, feedback.misses**2)
        change = np.select([remaining < -0.5, remaining < 0, remaining > 0.5], [0.6, 0.9, 1.3], 1.0)
        feedback.gains[0] = min(feedback.gains[0] * change[0] ** 2, _MOST_COMMON_GAIN)
        feedback.gains[1:] = np.clip(feedback.gains[1:] * change[1:], *_GAIN_RANGE)
        feedback.misses = misses

        gains = feedback.gains[np.minimum(problem.grid.shells, problem.shell_count)]
        # Finer than shells: power that strays within the lowest ones would scatter ℓp².
        factors = gains * (_miss(problem.class_targets, by_class) - common)
        factors += np.clip(feedback.gains[0] * common, -_LARGEST_COMMON, _LARGEST_COMMON)
        return np.where(problem.class_counts > 0, factors, 0).astype(np.float32)[problem.classes]


def _miss(wanted: Floats, achieved: Floats) -> Floats:
    return np.where(achieved > 0, np.minimum(np.sqrt(ratio(wanted, achieved)) - 1, math.e), 0)
