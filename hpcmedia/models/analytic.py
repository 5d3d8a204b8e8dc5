"""The analytic models, in reduced form.

With x = r/a or x = ka, a model has autocovariance χ(r) = φ₁φ₂ f(r/a) and spectral density
χ̃(k) = φ₁φ₂ a³ F(ka). Shi, Jiao and Torquato, "Three-Dimensional Construction of Hyperuniform,
Nonhyperuniform and Antihyperuniform Random Media via Spectral Density Functions and Their
Transport Properties", with the corrections listed in docs/paper.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hpcmedia.core.arrays import Floats

# Above this ka the Ci/Si form of the antihyperuniform model loses digits to cancellation.
_QUADRATURE_FROM = 6.0


@dataclass(frozen=True)
class Model:
    """A model's reduced autocovariance f and reduced spectral density F."""

    f: Callable[[Floats], Floats]
    F: Callable[[Floats], Floats]

    def autocovariance(self, r: ArrayLike, a: float, phi: float) -> Floats:
        """χ(r), with r and a in the same unit."""
        return phi * (1 - phi) * self.f(np.asarray(r, dtype=float) / a)

    def spectral_density(self, k: ArrayLike, a: float, phi: float) -> Floats:
        """χ̃(k) in that unit cubed, with k in radians per unit."""
        return phi * (1 - phi) * a**3 * self.F(np.asarray(k, dtype=float) * a)


def _hyperuniform_density(x: Floats) -> Floats:
    y = x * x
    return 216 * np.pi * (3 * y + 8) * y / ((((81 * y + 216) * y + 432) * y + 384) * y + 256)


@cache
def _laguerre_rule() -> tuple[Floats, Floats]:
    return special.roots_genlaguerre(60, 2)


def _antihyperuniform_density(x: Floats) -> Floats:
    """8π ∫ u² exp(−u) / (x² + u²)² du: in closed form for small x, by quadrature for large."""
    x = np.asarray(x)
    density = np.full(x.shape, np.inf)
    low, high = (x > 0) & (x < _QUADRATURE_FROM), x >= _QUADRATURE_FROM
    y = x[low]
    si, ci = special.sici(y)
    sin, cos = np.sin(y), np.cos(y)
    density[low] = 4 * np.pi / y * (ci * (y * cos + sin) + (si - np.pi / 2) * (y * sin - cos))
    squared = x[high] ** 2
    density[high] = (
        8 * np.pi * sum(w / (squared + u * u) ** 2 for u, w in zip(*_laguerre_rule(), strict=True))
    )
    return density


# The stealthy model is absent: it prescribes only that χ̃ vanishes for k ≤ 2π/a.
MODELS = {
    "debye": Model(lambda x: np.exp(-x), lambda x: 8 * np.pi / (1 + x * x) ** 2),
    "hyperuniform": Model(lambda x: np.exp(-x) * np.cos(x / np.sqrt(3)), _hyperuniform_density),
    "antihyperuniform": Model(lambda x: 1 / (1 + x) ** 2, _antihyperuniform_density),
}
