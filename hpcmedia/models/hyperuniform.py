"""A standard hyperuniform medium, whose spectrum vanishes as k²."""

from hpcmedia.core.arrays import Floats
from hpcmedia.core.lazy import np
from hpcmedia.models.model import PAPER, AnalyticModel


class Hyperuniform(AnalyticModel):
    name, citation = "hyperuniform", PAPER
    formula = "χ(r)/φ₁φ₂ = exp(−r/a) cos(r/(√3 a))"

    def f(self, x: Floats) -> Floats:
        return np.exp(-x) * np.cos(x / np.sqrt(3))

    def F(self, x: Floats) -> Floats:
        y = x * x
        return 216 * np.pi * (3 * y + 8) * y / ((((81 * y + 216) * y + 432) * y + 384) * y + 256)
