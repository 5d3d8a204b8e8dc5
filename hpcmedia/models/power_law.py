"""A family from antihyperuniform to strongly hyperuniform: k^α at small k, and Porod's k⁻⁴."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

from hpcmedia.core import checks
from hpcmedia.core.arrays import Floats
from hpcmedia.core.lazy import np, special
from hpcmedia.core.options import option
from hpcmedia.models.model import LOG_STEP, AnalyticModel

# Down to −3 the variance is finite. Above 12, x^α underflows where the small-k law is taken.
_exponent = checks.real("above -3 and at most 12", lambda alpha: -3 < alpha <= 12)
# f is tabulated over this range of r/a, and integrated over one far wider in ka.
_TABULATED, _INTEGRATED = (1e-14, 1e13), (1e-30, 1e22)


@dataclass(frozen=True)
class PowerLaw(AnalyticModel):
    name = "power-law"
    formula = "χ̃(k)/φ₁φ₂a³ = 4π² x^α / [B((α + 3)/2, ½) (1 + x²)^((α + 4)/2)], with x = ka"
    citation = "for the classes of α: Torquato, Phys. Rep. 745, 1 (2018)"

    alpha: float = option(_exponent, "the exponent of the spectrum at small k", "A")

    def F(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return _density(self.alpha, np.asarray(x))

    def f(self, x: Floats) -> Floats:
        return _correlation(self.alpha)(np.log(np.clip(x, *_TABULATED)))


def _density(alpha: float, x: Any) -> Any:
    squared = x * x
    scale = 4 * math.pi**2 / special.beta((alpha + 3) / 2, 0.5)
    return scale * (squared / (1 + squared)) ** (alpha / 2) / (1 + squared) ** 2


@cache
def _correlation(alpha: float) -> Any:
    """f(x) = Im ∫ kF(k) (exp(ikx) − 1) dk / 2π²x, along a ray at 45°, where nothing oscillates."""
    from scipy.interpolate import make_interp_spline

    k = np.exp(
        np.arange(math.log(_INTEGRATED[0]), math.log(_INTEGRATED[1]), LOG_STEP) + 0.25j * math.pi
    )
    weights = LOG_STEP * k**2 * _density(alpha, k)
    # The nodes below the first add up to a geometric series.
    weights[0] /= -math.expm1(-(alpha + 3) * LOG_STEP)
    logs = np.arange(math.log(_TABULATED[0]), math.log(_TABULATED[1]) + 1, LOG_STEP / 2)
    x = np.exp(logs)
    values = (np.expm1(1j * np.outer(x, k)) @ weights).imag / (2 * math.pi**2 * x)
    return make_interp_spline(logs, values, 7)
