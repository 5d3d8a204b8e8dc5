"""How far one swap moves a shell, which limits how closely any medium is brought to its target.

In a cube that limit seldom matters. In 2D and in thin boxes it is near the tolerance.
"""

import math

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.grid import Grid

# Annealing finds swaps whose gain is up to so many standard deviations above the mean.
_LUCK = 3.8


def swap_steps(grid: Grid, k: Floats, counts: Floats, targets: Floats) -> Floats:
    """The RMS share by which swapping two neighbours changes shells of so many modes."""
    per_axis = np.mean([grid.stretch[axis] ** -2 for axis in grid.axes]) / grid.dimensions
    return 2 * k * np.sqrt(per_axis / (grid.volume * counts * targets))


def least_error(steps: Floats) -> float:
    """Where annealing stalls if it weighs each shell's squared error by 1/step, which is best.

    A swap then costs Σ step by itself, and its gain scatters by twice the error times √shells.
    """
    return float(math.sqrt(len(steps)) * np.mean(steps) / (2 * _LUCK))
