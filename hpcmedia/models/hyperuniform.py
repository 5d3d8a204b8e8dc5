"""A standard hyperuniform medium, whose spectrum vanishes as k²."""

from hpcmedia.core.arrays import Floats
from hpcmedia.core.lazy import np
from hpcmedia.models.model import PAPER, AnalyticModel


class Hyperuniform(AnalyticModel):
    name, citation = "hyperuniform", PAPER
    formula = "χ(r)/φ₁φ₂ = exp(−r/a) cos(r/(√3 a)), and exp(−r/a) cos(r/a) in 2D"

    def f(self, x: Floats) -> Floats:
        return np.exp(-x) * np.cos(x / np.sqrt(3) if self.dimensions == 3 else x)

    def F(self, x: Floats) -> Floats:
        y = x * x
        if self.dimensions == 2:
            # 2π Re[s/(s² + x²)^(3/2)] with s = 1 − i, in a form that does not cancel at small x.
            return np.pi * np.sin(1.5 * np.arctan(y / 2)) / np.hypot(1, y / 2) ** 1.5
        return 216 * np.pi * (3 * y + 8) * y / ((((81 * y + 216) * y + 432) * y + 384) * y + 256)
