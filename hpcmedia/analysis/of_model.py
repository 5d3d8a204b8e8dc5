"""The analysis of a model's infinite medium, with no construction."""

import math

import numpy as np
from scipy import optimize

from hpcmedia.analysis import sections
from hpcmedia.analysis.analysis_tree import CURVES, Analysis, Request, curve, decades
from hpcmedia.core.arrays import Floats
from hpcmedia.core.quadrature import logarithmic
from hpcmedia.core.undefined import Reasons, Undefined
from hpcmedia.descriptors.hyperuniformity import classify
from hpcmedia.descriptors.variance import variance_of_autocovariance
from hpcmedia.models.analytic import MODELS, Model
from hpcmedia.transport.spreadability import excess_of_density

STEALTHY_IS_FREE = (
    "the stealthy model leaves the spectrum above K = 2π/a free; construct a medium and analyze it"
)
_SCALARS = ("correlation_length", "specific_surface", "anisotropy")
_OF_VOXELS = ("voxel_face_surface", "clusters", *(name for name in CURVES if name[-2] == "_"))
# The tables serve as targets, so they cover the modes and lags of any box up to this side.
_LARGEST_BOX = 1e5


def small_k_law(model: Model) -> tuple[float, float]:
    """α and B of F(x) → Bx^α."""
    x = 1e-20
    low, high = model.F(np.array([x, 2 * x]))
    alpha = round(math.log2(high / low), 9) + 0.0
    return alpha, float(low / x**alpha)


def lp2_of_model(model: Model, a: float, phi: float) -> float:
    """∫ χ̃ dk / 2π²."""
    if small_k_law(model)[0] <= -1:
        raise Undefined("ℓp² diverges for this model: in a box it grows as ln L without end")
    x, weights = logarithmic(1e-20, 1e10)
    return float(phi * (1 - phi) * a**2 * (weights @ model.F(x)) / (2 * np.pi**2))


def excess_of_model(model: Model, a: float, phi: float, times: Floats) -> Floats:
    return excess_of_density(lambda x: model.spectral_density(x, 1.0, phi), phi, times / a**2)


def analyze_model(name: str, a: float, phi: float, request: Request) -> Analysis:
    reasons = Reasons(dict.fromkeys(_OF_VOXELS, "only a sample has this; the model is isotropic"))
    notes = ["The permeability assumes that the pore space percolates, which χ̃ cannot tell."]
    times = a**2 * decades(1e-3, 1e5, 5) if request.times is None else request.times
    if name in MODELS:
        values = _analytic(MODELS[name], a, phi, times, request, reasons, notes)
    else:
        values = _stealthy(a, phi, times, request, reasons, notes)
    values["long_time"]["box_limit"] = None
    reasons |= {f"infinite_medium.{k}": reasons[k] for k in sections.FLOW_KEYS if k in reasons}
    return {
        "source": f"{name} model, a = {a:g}",
        "shape": None,
        "periodic": None,
        "phi": phi,
        **values,
        "infinite_medium": {key: values[key] for key in sections.FLOW_KEYS},
        **dict.fromkeys(_OF_VOXELS),
        "reasons": dict(reasons),
        "notes": notes,
    }


def _analytic(
    model: Model,
    a: float,
    phi: float,
    times: Floats,
    request: Request,
    reasons: Reasons,
    notes: list[str],
) -> Analysis:
    def density(k: Floats) -> Floats:
        return model.spectral_density(k, a, phi)

    def autocovariance(r: Floats) -> Floats:
        return model.autocovariance(r, a, phi)

    alpha, amplitude = small_k_law(model)
    order = sections.power_law_order(
        alpha, 0.0, phi * (1 - phi) * amplitude * a ** (3 + alpha), phi
    )
    order["small_k"]["class"] = classify(alpha)
    k = decades(min(1 / _LARGEST_BOX, 1e-2 / a), max(10.0, 1e2 / a), 100)
    r = np.append(0.0, decades(1e-3 * a, max(_LARGEST_BOX, 1e3 * a), 200))
    radii = a * decades(1e-2, 1e2, 10)
    # Porod's law: χ̃ → 2πs/k⁴.
    far = np.array([1e10 / a])
    return {
        **sections.flow(lambda: lp2_of_model(model, a, phi), phi, reasons),
        **order,
        "correlation_length": a * optimize.brentq(lambda x: model.f(x) - 1 / math.e, 0, 10),
        "specific_surface": (density(far) * far**4).item() / (2 * math.pi),
        "anisotropy": 0.0,
        "spreadability": curve("spreadability", times, excess_of_model(model, a, phi, times)),
        "spectral_density": curve("spectral_density", k, density(k)),
        "autocovariance": curve("autocovariance", r, autocovariance(r)),
        "volume_fraction_variance": curve(
            "volume_fraction_variance", radii, variance_of_autocovariance(autocovariance, radii)
        ),
        "dielectric": sections.dielectric(density, phi, a, request, reasons, notes),
    }


def _stealthy(
    a: float, phi: float, times: Floats, request: Request, reasons: Reasons, notes: list[str]
) -> Analysis:
    """Only limits are known, which are reached if all of the variance sits at k = K."""
    edge = 2 * math.pi / a
    limits = sections.flow(lambda: phi * (1 - phi) / edge**2, phi, Reasons())
    free = ("spectral_density", "autocovariance", "volume_fraction_variance", *_SCALARS)
    reasons |= dict.fromkeys((*free, "spreadability.excess"), STEALTHY_IS_FREE)
    for key in ("lp2", "permeability"):
        limit = "" if limits[key] is None else f"at most {limits[key]:.6g} voxel², but "
        reasons[key] = limit + STEALTHY_IS_FREE
    notes.append("The excess spreadability is at most φ exp(−K²Dt).")
    return {
        "lp2": None,
        "permeability": None,
        "permeability_bound": limits["permeability_bound"],
        **sections.stealthy_order(edge, reasons),
        **dict.fromkeys(free),
        "spreadability": curve("spreadability", times, np.where(times == 0, phi, np.nan)),
        "dielectric": _transparency(edge, phi, request, reasons),
    }


def _transparency(edge: float, phi: float, request: Request, reasons: Reasons) -> Analysis | None:
    """What a stealthy medium's ε_e must be: the static value, and no loss up to Q = K/2."""
    static = sections.dielectric(np.zeros_like, phi, 2 / edge, request, reasons, [])
    if static is None or request.phases is None:
        return None
    reasons["dielectric.real"] = STEALTHY_IS_FREE
    q, real, imag = (np.array(column, dtype=float) for column in static.values())
    transparent = (q <= edge / 2 * (1 + 1e-12)) & (request.phases.of_inclusions.imag == 0)
    known = q == 0
    return curve(
        "dielectric", q, np.where(known, real, np.nan), np.where(known | transparent, imag, np.nan)
    )
