"""What a periodic box, which has no modes below 2π/L, does to sums over wavevectors."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import special

from hpcmedia.core.arrays import Floats
from hpcmedia.core.quadrature import logarithmic, unit_interval
from hpcmedia.descriptors.power import outer_sum

# Around this |n| a sum over modes hands over to an integral, smoothly enough to lose nothing.
_HANDOVER, _HANDOVER_WIDTH = 24.0, 3.0


def missing_lp2(shape: Sequence[int], alpha: float) -> float:
    """ℓp²(infinite medium) − ℓp²(box) for the term k^alpha of χ̃, with alpha > −1.

    This is an Epstein zeta function, by Ewald's method. In a cube it is 2.837297/(4πL) for
    alpha = 0, and 1/V for alpha = 2.
    """
    s = 1 - alpha / 2
    volume = float(np.prod(shape))
    # Until `early` a walker has not met its periodic images; by `late` it has filled the box.
    early, late = min(shape) ** 2 / 150, max(shape) ** 2
    nodes, weights = unit_interval()
    span = np.log(late / early)
    times = early * np.exp(span * nodes)
    excess = np.prod([_theta(times / side**2) for side in shape], axis=0) - 1
    box = span * weights @ (times**s * excess) / volume
    free = early ** (s - 1.5) / ((4 * np.pi) ** 1.5 * (1.5 - s))
    return float(early**s * special.rgamma(s + 1) / volume + special.rgamma(s) * (free - box))


def _theta(t: Floats) -> Floats:
    """Σ exp(−4π²n²t) over all integers, or its Poisson dual where that converges faster."""
    squares = np.arange(-5, 6) ** 2
    direct = np.exp(-4 * np.pi**2 * np.outer(t, squares)).sum(axis=1)
    dual = np.exp(-np.outer(1 / (4 * t), squares)).sum(axis=1) / np.sqrt(4 * np.pi * t)
    return np.where(t > 1 / (4 * np.pi), direct, dual)


def cube_modes(size: int) -> tuple[Floats, Floats]:
    """Wavenumbers and weights such that Σ weight g(k) is Σ g(|k|)/V over all k ≠ 0 of a cube."""
    n, count = _lattice()
    return 2 * np.pi * n / size, count / size**3


@cache
def _lattice() -> tuple[Floats, Floats]:
    reach = int(_HANDOVER + 6 * _HANDOVER_WIDTH)
    squares = np.arange(-reach, reach + 1.0) ** 2
    count = np.bincount(outer_sum([squares] * 3).astype(np.intp).ravel())[1 : reach**2]
    near = np.sqrt(np.arange(1, reach**2))
    far, step = logarithmic(1.0, 1e14, step=0.04)
    summed = count * special.erfc((near - _HANDOVER) / _HANDOVER_WIDTH) / 2
    integrated = 4 * np.pi * far**2 * step * special.erfc((_HANDOVER - far) / _HANDOVER_WIDTH) / 2
    return np.concatenate([near, far]), np.concatenate([summed, integrated])
