"""Widening or narrowing a label's throats, which set its tortuosity and hold little of its volume.

A throat is a saddle of the label's smoothed field: it falls in two directions, and rises along the
third. Raising the field there also opens the throats that patches have left just closed.
"""

import math
from collections.abc import Sequence

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.compiling import kernel
from hpcmedia.parallel import threads
from hpcmedia.stages.twin.fourier import smoothed

# The field is smoothed over this share of the label's mean chord, within these bounds in voxels.
_SMOOTHING, _FINEST, _COARSEST = 1 / 10, 1.5, 4.0
# A squared curvature below this, in units of the features and of that length, is noise.
_FLAT = 4.0
# The change of the features at a saddle, for each unit of its strength and of widening.
_UNIT = 8.0
# The largest mean widening, and departure from that along an axis. Beyond them, shapes suffer.
_WIDEST, _UNEVEN = 10.0, 4.0
# A smaller change than this is not worth a trial.
_LEAST_CHANGE = 0.2
# A first guess at the effect of a widening on ln(diffusivity), and the bounds of later ones.
_SLOPE, _FLATTEST, _STEEPEST = 0.1, 0.01, 0.5
# That share of the effect is spread evenly over the three axes.
_SPREAD = 0.75
# A miss in ln(diffusivity) is left alone below these: in the pores' mean, and in all else.
_MEAN_MISS, _AXIS_MISS = 0.03, 0.1


def widened(field: Floats, chord: float, widening: Floats) -> Floats:
    """The field, with throats along z, y and x widened by these amounts."""
    if not widening.any():
        return field
    width = min(max(_SMOOTHING * chord, _FINEST), _COARSEST)
    smooth, change = np.pad(smoothed(field, width), 1, "wrap"), np.empty_like(field)
    smooth *= width**2
    threads.each(lambda z: _saddles(smooth, z, width, widening, change[z]), range(len(field)))
    return field + smoothed(change, width / _FINEST)


def next_widenings(trials: Sequence[Sequence[Floats]], labels: int) -> Floats:
    """[label, axis], from each trial's widenings and the excess of ln(diffusivity) that they left.

    The first label is the pores. Of the solids, only the mean of three directions is fitted.
    """
    if not trials:
        return np.zeros((labels, 3))
    tried, misses = np.transpose(trials, (1, 2, 0, 3))
    misses[1:] = misses[1:].mean(axis=2, keepdims=True)
    allowed = [_MEAN_MISS] + [_AXIS_MISS] * (labels - 1)
    return np.array(list(map(_next_widening, tried, misses, allowed)))


def _next_widening(tried: Floats, misses: Floats, allowed: float) -> Floats:
    """By the secant through all of one label's trials."""
    last, miss, slope = tried[-1], misses[-1], _SLOPE
    if abs(miss.mean()) < allowed and np.abs(miss).max() < _AXIS_MISS:
        return last
    coupling = (1 - _SPREAD) * np.eye(3) + _SPREAD / 3
    steps, gains = np.diff(tried, axis=0) @ coupling, np.diff(misses, axis=0)
    if steps.any():
        slope = float(np.clip(np.sum(steps * gains) / np.sum(steps**2), _FLATTEST, _STEEPEST))
    if slope == _FLATTEST and np.abs(tried).max() > _UNEVEN:
        # Its throats do not decide, and more of the same would only spoil its shapes.
        return tried[int(np.abs(misses.mean(axis=1)).argmin())]
    # A few trials can seem flat by chance, so each may at most halve the first guess.
    wanted = last - np.linalg.solve(coupling, miss) / max(slope, _SLOPE / 2 ** len(steps))
    by_axis = np.clip(wanted - wanted.mean(), -_UNEVEN, _UNEVEN)
    wanted = np.clip(wanted.mean(), -_WIDEST, _WIDEST) + by_axis - by_axis.mean()
    return wanted if np.abs(wanted - last).max() > _LEAST_CHANGE else last


@kernel
def _saddles(field: Floats, z: int, width: float, widening: Floats, change: Floats) -> None:
    """Of plane z: the strength of the saddle at each voxel, times the widening along its axis."""
    below, own, above = field[z], field[z + 1], field[z + 2]
    for y in range(1, len(own) - 1):
        for x in range(1, own.shape[1] - 1):
            zz = above[y, x] + below[y, x] - 2 * own[y, x]
            yy = own[y + 1, x] + own[y - 1, x] - 2 * own[y, x]
            xx = own[y, x + 1] + own[y, x - 1] - 2 * own[y, x]
            zy = (above[y + 1, x] - above[y - 1, x] - below[y + 1, x] + below[y - 1, x]) / 4
            zx = (above[y, x + 1] - above[y, x - 1] - below[y, x + 1] + below[y, x - 1]) / 4
            yx = (own[y + 1, x + 1] - own[y + 1, x - 1] - own[y - 1, x + 1] + own[y - 1, x - 1]) / 4
            minors = yy * xx - yx * yx, zz * xx - zx * zx, zz * yy - zy * zy
            determinant = zz * minors[0] + 2 * zy * zx * yx - yy * zx * zx - xx * zy * zy
            change[y - 1, x - 1] = 0
            if determinant <= 0 or min(zz + yy + xx, minors[0] + minors[1] + minors[2]) >= 0:
                continue
            curvature = zz * zz + yy * yy + xx * xx + 2 * (zy * zy + zx * zx + yx * yx)
            slope = (above[y, x] - below[y, x]) ** 2 + (own[y + 1, x] - own[y - 1, x]) ** 2
            slope = (slope + (own[y, x + 1] - own[y, x - 1]) ** 2) / (2 * width) ** 2
            strength = determinant / (curvature + _FLAT) * curvature / (curvature + slope)
            # Shifted to be positive and then squared, the Hessian is mostly its rising direction.
            shift = math.sqrt(curvature)
            along_z = (zz + shift) ** 2 + zy * zy + zx * zx
            along_y = (yy + shift) ** 2 + zy * zy + yx * yx
            along_x = (xx + shift) ** 2 + zx * zx + yx * yx
            wanted = widening[0] * along_z + widening[1] * along_y + widening[2] * along_x
            change[y - 1, x - 1] = _UNIT * strength * wanted / (along_z + along_y + along_x)
