"""The Debye random medium: the plainest kind of disorder, with a level spectrum at small k."""

from hpcmedia.core.arrays import Floats
from hpcmedia.core.lazy import np
from hpcmedia.models.model import PAPER, AnalyticModel


class Debye(AnalyticModel):
    name, citation = "debye", PAPER
    formula = "χ(r)/φ₁φ₂ = exp(−r/a)"

    def f(self, x: Floats) -> Floats:
        return np.exp(-x)

    def F(self, x: Floats) -> Floats:
        return density(x * x, self.dimensions)


def density(squared: Floats, dimensions: int) -> Floats:
    """The transform of exp(−r), at these k²."""
    base = 1 + squared
    return 8 * np.pi / base**2 if dimensions == 3 else 2 * np.pi / (base * np.sqrt(base))
