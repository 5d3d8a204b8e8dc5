"""The search for the connectivity at which a twin is most like its scan."""

from typing import NamedTuple

import numpy as np

from hpcmedia.core.arrays import Floats

MOST_TRIALS = 6
# Little happens below the first of these, so the search goes from 0 straight there.
_OUTWARDS = (0.8, 1.0)
# A trial ends the search if it misses by less than this share of what a twin may.
_GOOD = 0.7
# Or if no other connectivity would gain more than this, and it misses by less than the second.
_BALANCED, _FAIR = 0.15, 0.9


class Trial(NamedTuple):
    """Misses are in units of what a twin may differ by.

    bias: midway between the measure's highest and lowest miss, so positive if too well connected.
    worst: the largest miss in size, those of χ and the surface included. Where both those
        and the measure miss, both count, so that a χ out of reach does not decide alone.
    """

    connectivity: float
    bias: float
    worst: float

    @classmethod
    def of(cls, connectivity: float, misses: Floats, other_miss: float) -> "Trial":
        bias = float(misses.max() + misses.min()) / 2
        less, more = sorted((float(np.abs(misses).max()), other_miss))
        return cls(connectivity, bias, more + max(less - 1, 0))


def next_connectivity(trials: list[Trial]) -> float | None:
    """None ends the search. A value that is repeated asks for another draw."""
    last = trials[-1]
    balanced = abs(last.bias) < _BALANCED
    if len(trials) == MOST_TRIALS or last.worst < (_FAIR if balanced else _GOOD):
        return None
    if balanced:
        return last.connectivity
    opposite = [each for each in trials if each.bias * last.bias < 0]
    if not opposite:
        further = [each for each in _OUTWARDS if each > abs(last.connectivity)]
        return float(-np.sign(last.bias) * further[0]) if further else None
    other = min(opposite, key=lambda each: abs(each.connectivity - last.connectivity))
    # The effect goes about as the square of the connectivity, so the secant is taken in that.
    here, there = (each.connectivity * abs(each.connectivity) for each in (last, other))
    between = here + (there - here) * np.clip(last.bias / (last.bias - other.bias), 0.1, 0.9)
    return float(np.sign(between) * np.sqrt(abs(between)))
