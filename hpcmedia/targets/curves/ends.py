"""What a curve holds at its ends that is not small-angle scattering by the sample."""

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.targets.curves.points import Points

# A shadow's edge rises by this factor or more, and faster than the q⁴ of any ordinary medium.
_EDGE_RISE, _EDGE_SLOPE = 1.5, 4.2
# A peak falls about as fast as it rose. Behind an edge the curve falls this much more slowly.
_ASYMMETRY = 3.0
# The half-shadow ends within this factor in q of the edge, and dims a little beyond its top.
_PENUMBRA, _MARGIN = 1.5, 1.2
# The top is where the rise has become this gentle.
_GENTLE_SLOPE = 0.5
# Means over bands of this factor in q pass over the minima of a form factor.
_BAND = 1.6
_WIDE_ANGLE_RISE = 1.2


def shadow_end(bins: Points) -> float | None:
    """The q from which the curve is clear of a beamstop's shadow, if it shows one."""
    bins = bins.smeared_like(0)
    u, low, high = np.log(bins.q), bins.intensity - 2 * bins.sigma, bins.intensity + 2 * bins.sigma
    sure = (low > 0) & (bins.intensity >= np.maximum.accumulate(bins.intensity))
    end = None
    for at in np.flatnonzero(sure):
        dimmer = np.flatnonzero(high[:at] < low[at] / _EDGE_RISE)
        if not dimmer.size or u[at] > u[-1] - np.log(_PENUMBRA):
            continue
        foot = dimmer[-1]
        height = bins.intensity[at] / max(bins.intensity[foot], bins.sigma[foot])
        rise = np.log(height) / max(u[at] - u[foot], 1e-9)
        near = np.flatnonzero((u >= u[at]) & (u <= u[at] + np.log(_PENUMBRA)))
        top = near[(bins.intensity / bins.q**_GENTLE_SLOPE)[near].argmax()]
        if rise > _EDGE_SLOPE:
            end = (top, max(rise, end[1] if end else 0.0))
    if end is None or end[1] < _ASYMMETRY * _fall(u, bins.intensity, end[0]):
        return None
    return float(_MARGIN * bins.q[end[0]])


def _fall(u: Floats, intensity: Floats, top: int) -> float:
    """The mean slope, taken positive, from a top down to half its height."""
    lower = np.flatnonzero(intensity[top:] < intensity[top] / 2)
    if not lower.size:
        return 0.0
    at = top + lower[0]
    half = np.interp(intensity[top] / 2, intensity[[at, at - 1]], u[[at, at - 1]])
    return float(np.log(2) / max(half - u[top], 1e-9))


def wide_angle_start(bins: Points) -> float | None:
    """The q of a valley after which the curve rises for good, towards the peaks of its atoms."""
    bins = bins.smeared_like(-1)
    u = np.log(bins.q)
    near = np.abs(u[:, None] - u) <= np.log(_BAND) / 2
    means = near @ bins.intensity / near.sum(axis=1)
    errors = np.sqrt(near @ bins.sigma**2) / near.sum(axis=1)
    valley = int((means + 2 * errors).argmin())
    risen = means[-1] - 3 * errors[-1] > _WIDE_ANGLE_RISE * (means + 2 * errors)[valley] > 0
    fallen = means[: valley + 1].max() > 2 * means[valley]
    return float(bins.q[valley]) if risen and fallen else None
