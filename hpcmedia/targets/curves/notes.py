"""What the user is told about a curve. Each warning says how much it matters, and what to do."""

from collections.abc import Iterator

import numpy as np

from hpcmedia.core.notes import detail, warning
from hpcmedia.core.units import format_length
from hpcmedia.core.wording import percent, span
from hpcmedia.records.curve import MeasuredCurve
from hpcmedia.targets.curves.box import Variance
from hpcmedia.targets.curves.comparison import misfit
from hpcmedia.targets.curves.fit import Fit

# Shares of the variance from which on a note becomes a warning.
_MUCH_BELOW, _MUCH_ABOVE, _MUCH_LONGER, _MUCH_FINER, _MUCH_LOWERED = 0.1, 0.35, 0.1, 0.25, 0.05
# Towards q⁻³ the variance below the data diverges.
_UPTURN = -2.5
# The fit is poor if it misses many points by this many σ, and by this share of I.
_POOR_FIT = (3.0, 0.05)


def of_shadow(edge: float, unit: str, kept: bool) -> str:
    seen = f"the curve drops below q = {edge:.3g} {unit}, as in a beamstop's shadow; "
    if kept:
        return warning(
            f"{seen}those points were kept, and make the medium hyperuniform; --q-min {edge:.3g} "
            "leaves them out"
        )
    return warning(f"{seen}those points were left out, and --q-min 0 keeps them")


def of_wide_angles(start: float, unit: str) -> str:
    return warning(
        f"the curve rises again above q = {start:.3g} {unit}, as wide-angle scattering "
        "does; those points were left out, and a higher --q-max keeps them"
    )


def of_fit(curve: MeasuredCurve, fit: Fit, variance: Variance, fitted: bool) -> Iterator[str]:
    used = np.isfinite(curve.fit)
    q, unit, first, last = curve.q[used], curve.q_unit, float(fit.q[0]), float(fit.q[-1])
    misses, sigma = (curve.fit - curve.intensity)[used], curve.uncertainty[used]
    level = np.maximum(np.abs(curve.fit[used]), sigma)
    miss, noise = misfit(curve, curve.fit, used)
    below, above = variance.below(first), 1 - variance.below(last)
    yield detail(
        f"a smooth spectrum meets the {len(q)} points from q = {q[0]:.4g} to {q[-1]:.4g} {unit} "
        f"within {percent(miss)} RMS; their uncertainty is {percent(noise)}"
    )
    how = "fitted with it; --background overrides that" if fitted else "subtracted"
    yield detail(f"a flat background of {fit.background:.4g} was {how}")
    yield detail(
        f"extrapolated: {percent(below)} of the variance below q = {first:.3g} (Guinier's law), "
        f"and {percent(above)} above {last:.3g} (Porod's law)"
    )
    if len(slits := curve.slit[used & (curve.slit > 0)]):
        yield detail(f"slit smearing of length {span(slits)} {unit} was removed in the fit")
    if np.mean(np.abs(misses) > np.maximum(_POOR_FIT[0] * sigma, _POOR_FIT[1] * level)) > 0.25:
        worst = q[np.abs(misses / level).argmax()]
        yield warning(
            f"no smooth curve follows the points, least of all near q = {worst:.3g}; look "
            "at them with `hpcmedia plot`, and check --background, --q-min and --q-max"
        )
    slope = fit.slope(first, min(1.5 * first, last))
    if below > _MUCH_BELOW or (slope < _UPTURN and below > _MUCH_BELOW / 10):
        yield warning(
            f"the curve has not levelled off at its smallest q (its slope is {slope:.1f}), so "
            f"the medium lacks the sample's largest structures, which hold {percent(below)} of "
            "the variance or more"
        )
    if above > _MUCH_ABOVE:
        yield warning(
            f"the signal ends early, at q = {last:.3g} {unit}, so {percent(above)} of the "
            "variance is extrapolated, and the surface area is a guess; check --background, or "
            "measure to larger q"
        )


def of_box(size: float, best: float, longer: float, finer: float, given: bool) -> Iterator[str]:
    chosen = "as given" if given else "chosen to suit the curve"
    yield detail(
        f"voxels of {format_length(size)}, {chosen}: {percent(longer)} of the variance is "
        f"longer than the box, and {percent(finer)} finer than a voxel"
    )
    cure = "raise --size, or pick a range with --q-min and --q-max"
    if not 0.7 < size / best < 1.4:
        cure = f"--voxel-size {format_length(best).replace(' ', '')} holds more"
    if longer > _MUCH_LONGER or finer > _MUCH_FINER:
        effect = "the medium lacks its largest structures" if longer > finer else "it is speckled"
        yield warning(
            f"the box holds only {percent(1 - longer - finer)} of the variance, so {effect}; {cure}"
        )


def of_constraints(curve: MeasuredCurve, kmax: float, lowered: float, phi: float) -> Iterator[str]:
    yield detail(f"K* is at q = {kmax / curve.k_per_q:.3g} {curve.q_unit}")
    if lowered > _MUCH_LOWERED:
        yield warning(
            f"the curve leaves too little above K* for the sharp interfaces of a medium "
            f"with φ = {phi:g}; its shape is kept, at a scale {percent(lowered)} "
            "below that of its invariant"
        )
