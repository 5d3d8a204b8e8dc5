"""An antihyperuniform medium, whose spectrum diverges as 1/k, or as ln(1/k) in 2D."""

import math

from hpcmedia.core.arrays import Floats
from hpcmedia.core.lazy import np
from hpcmedia.models import debye
from hpcmedia.models.model import PAPER, AnalyticModel

# The trapezoid rule in ln u is exact to rounding at this step, between these multiples of
# min(x, 1) and of 1.
_STEP, _LOWEST, _HIGHEST = 0.22, 5e-6, 45.0


class Antihyperuniform(AnalyticModel):
    name, citation = "antihyperuniform", PAPER
    formula = "χ(r)/φ₁φ₂ = 1/(1 + r/a)²"

    def f(self, x: Floats) -> Floats:
        return 1 / (1 + x) ** 2

    def F(self, x: Floats) -> Floats:
        """f is ∫ u exp(−u) exp(−ux) du, a mixture of Debye media.

        The closed forms, with Ci and Si or with Struve's functions, cancel badly at large x.
        """
        x = np.asarray(x)
        squared, total = x * x, np.zeros(x.shape)
        lowest = _LOWEST * x.min(initial=1.0, where=x > 0)
        for u in _HIGHEST * np.exp(-np.arange(0, math.log(_HIGHEST / lowest), _STEP)):
            weight = _STEP * u ** (2 - self.dimensions) * math.exp(-u)
            total += weight * debye.density(squared / u**2, self.dimensions)
        return np.where(x > 0, total, np.inf)

    def small_k_law(self) -> tuple[float, float]:
        return super().small_k_law() if self.dimensions == 3 else (0.0, math.inf)
