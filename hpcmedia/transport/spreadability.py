"""The excess spreadability S(∞) − S(t) = ∫ χ̃(k) exp(−k²Dt) d³k / ((2π)³φ₂).

The solute starts in phase 2. Torquato, Phys. Rev. E 104, 054102 (2021).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from hpcmedia.core.arrays import Floats
from hpcmedia.core.quadrature import unit_interval
from hpcmedia.descriptors.power import Octant, form_factor, multiplicity

# Below this Dt a voxel feels only its nearest neighbours, to 1e-14; above, few aliases count.
_SHORT_TIME = 0.008
_ALIASES = 12


def excess_of_autocovariance(
    autocovariance: Callable[[Floats], Floats], phi: float, times: Floats
) -> Floats:
    """The same in real space: the mean of χ(r)/φ₂ over the steps of a random walker."""
    nodes, weights = unit_interval()
    reach = 6.0
    x = reach * nodes
    maxwell = reach * weights * 4 / math.sqrt(math.pi) * x**2 * np.exp(-(x**2))
    return autocovariance(2 * np.outer(np.sqrt(times), x)) @ maxwell / (1 - phi)


def excess_of_box(octant: Octant, phi: float, times: Floats) -> Floats:
    """Exact for a periodic medium of cubic voxels: the sum over all aliases factorises by axis."""
    z, y, x = (
        _axis_decay(k, times) * multiplicity(n) / n
        for k, n in zip(octant.wavenumbers, octant.shape, strict=True)
    )
    planes = np.tensordot(z, octant.power, axes=1)
    return np.einsum("tyx,ty,tx->t", planes, y, x) / (1 - phi)


def _axis_decay(k: Floats, times: Floats) -> Floats:
    """Σ sinc²(q/2) exp(−q²Dt) over the aliases q of k, indexed [time, k]."""
    t = times[:, None]
    aliases = (k + 2 * np.pi * j for j in range(-_ALIASES, _ALIASES + 1))
    summed = sum(form_factor(q) * np.exp(-(q**2) * t) for q in aliases)
    neighbours_only = 1 - 2 * np.sqrt(t / np.pi) * (1 - np.cos(k))
    return np.where(t < _SHORT_TIME, neighbours_only, summed)


def long_time_law(alpha: float, amplitude: float, phi: float) -> tuple[float, float]:
    """The exponent n and coefficient C of the tail C (Dt)⁻ⁿ, where χ̃ → amplitude × k^alpha."""
    exponent = (3 + alpha) / 2
    return exponent, float(amplitude * special.gamma(exponent) / (4 * np.pi**2 * (1 - phi)))
