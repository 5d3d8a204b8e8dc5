"""The default K* where shells have few modes, so that single voxels limit it before the budget.

The limits come from scans of the analytic models, for a from 2 to 25 and φ from 0.1 to 0.5.
"""

import math

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.objectives.granularity import least_error, swap_steps
from hpcmedia.objectives.objective import TARGET_FLOOR
from hpcmedia.records.modes import Modes

# The least error that K* may leave, at areas of 2^18 and 2^20. The nearer it is to the tolerance,
# the more lines must be tried, and long ones are dear.
_LOG_AREAS, _LEAST_ERRORS = (18, 20), (7.5e-5, 3.5e-5)
# If k³χ̃ falls over this last share of K*, the target asks for smooth interfaces, which leave no
# variance for a staircase of voxels. K* is then at most so many times the share in its tail.
_LAST_SHARE, _PER_TAIL = 0.3, 2.0
# A texture is covered once its tail holds less than this share of the variance. K* may leave it
# uncovered only from this wavenumber up.
_COVERED, _LEAST_UNCOVERED = 0.3, 0.6
# In 3D: the least error that K* may leave, and the most variance that it may leave to the tail.
_LEAST_ERROR_3D, _MOST_LEFT = 8e-5, 0.5


def shell_edges(modes: Modes) -> Floats:
    return np.minimum((np.arange(modes.shell_count) + 1.5) * modes.grid.step, modes.kmax)


def _least_errors(modes: Modes, phi: float, density: Floats) -> Floats:
    """What single voxels allow, for a K* at each of the `shell_edges`."""
    grid, counts = modes.grid, modes.shell_counts
    k, targets = (
        modes.sum_by_shell(modes.class_counts * np.nan_to_num(each[: modes.last_class + 1]))
        / counts
        for each in (grid.wavenumbers, density)
    )
    steps = swap_steps(grid, k, counts, np.maximum(targets, TARGET_FLOOR * phi * (1 - phi)))
    return np.array([least_error(steps[: shell + 1]) for shell in range(len(steps))])


def in_2d(modes: Modes, phi: float, density: Floats, tails: Floats, usual: float) -> float:
    """The `usual` K*, or a wider one for a fine texture, or a lower one that reaches the tolerance.

    modes: up to the widest K* that the budget allows.
    tails: the share of the variance above each of their `shell_edges`.
    """
    grid, edges, errors = modes.grid, shell_edges(modes), _least_errors(modes, phi, density)
    porod = tails * edges
    smooth = porod < np.interp((1 - _LAST_SHARE) * edges, edges, porod)
    roomy = ~smooth | (edges <= _PER_TAIL * tails)
    deep = errors <= np.interp(math.log2(grid.volume), _LOG_AREAS, _LEAST_ERRORS)
    covering = edges[tails > _COVERED].max(initial=edges[0])
    widest = max(covering, usual)
    for allowed in (roomy & deep, roomy):
        if (kmax := edges[allowed].max(initial=0)) >= min(covering, _LEAST_UNCOVERED):
            return float(min(kmax, widest))
        widest = usual
    return usual


def in_3d(modes: Modes, phi: float, density: Floats, tails: Floats, usual: float) -> float:
    """The same for a thin box, which has more and smaller shells than a cube of its volume."""
    edges, deep = shell_edges(modes), _least_errors(modes, phi, density) < _LEAST_ERROR_3D
    allowed = edges[deep & (edges >= usual) & (tails < _MOST_LEFT)]
    return float(allowed[-1]) if len(allowed) else modes.kmax
