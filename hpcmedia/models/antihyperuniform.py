"""An antihyperuniform medium, whose spectrum diverges as 1/k."""

from functools import cache

from hpcmedia.core.arrays import Floats
from hpcmedia.core.lazy import np, special
from hpcmedia.models.model import PAPER, AnalyticModel

# Above this ka the closed form loses digits to cancellation, and this many nodes give 4e-14.
_QUADRATURE_FROM, _NODES = 6.0, 60


class Antihyperuniform(AnalyticModel):
    name, citation = "antihyperuniform", PAPER
    formula = "χ(r)/φ₁φ₂ = 1/(1 + r/a)²"

    def f(self, x: Floats) -> Floats:
        return 1 / (1 + x) ** 2

    def F(self, x: Floats) -> Floats:
        """8π ∫ u² exp(−u) / (x² + u²)² du."""
        x = np.asarray(x)
        density = np.full(x.shape, np.inf)
        low, high = (x > 0) & (x < _QUADRATURE_FROM), x >= _QUADRATURE_FROM
        y, squared = x[low], x[high] ** 2
        (si, ci), sin, cos = special.sici(y), np.sin(y), np.cos(y)
        density[low] = 4 * np.pi / y * (ci * (y * cos + sin) + (si - np.pi / 2) * (y * sin - cos))
        density[high] = 8 * np.pi * sum(w / (squared + u * u) ** 2 for u, w in _laguerre_rule())
        return density


@cache
def _laguerre_rule() -> Floats:
    return np.transpose(special.roots_genlaguerre(_NODES, 2))
