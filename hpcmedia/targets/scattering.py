"""Targets from small-angle scattering, I = Δρ² χ̃ on any scale.

The scale follows from the invariant ∫ k² χ̃ dk = 2π² φ₁φ₂, which needs the curve at every k: it is
continued with Guinier's law or a power law below the data, and with Porod's k⁻⁴ above.
"""

import math
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.core.units import parse_inverse_length
from hpcmedia.io.tables.cansas import is_xml, read_cansas
from hpcmedia.io.tables.columns import read_table
from hpcmedia.io.tables.header import names_distance, unit_in
from hpcmedia.io.tables.table import Table
from hpcmedia.targets.background import count_usable, estimate_background
from hpcmedia.targets.interpolation import Curve, interpolate_density
from hpcmedia.targets.table import SLIVER_BELOW
from hpcmedia.targets.target import Target

FEWEST_POINTS = 10

# Each end is fitted over this factor in k, at most.
_FIT_SPAN = 2.0
_FEWEST_FITTED = 4
_SLOPE_PRECISION = 0.05
_LEVEL_SLOPE = 0.5
# Towards k⁻³ the variance below the data diverges, and a power law says nothing about it.
_STEEPEST_LOW_SLOPE = -2.0
_SMOOTH_TAIL_SCATTER = 0.02
# Shares of the variance.
_MOST_BELOW, _MOST_BELOW_UPTURN, _MOST_ABOVE, _MOST_ABOVE_NOT_POROD = 0.25, 0.1, 0.5, 0.02
_MOST_FINER_THAN_A_VOXEL = 0.5
# The extrapolations are integrated over this factor in k.
_INTEGRATED_SPAN = 1e7


@dataclass(frozen=True)
class _End:
    """A continuation of the curve. Only a `trusted` one may be used as a target."""

    curve: Curve
    law: str
    slope: float
    trusted: bool = True


def target_from_scattering(name: str, k: Floats, intensity: Floats, phi: float) -> Target:
    """From positive intensities, free of background, at k in radians per voxel."""
    low, high = _low_end(k, intensity), _high_end(k, intensity)
    measured = interpolate_density(k, intensity)

    def curve(at: Floats) -> Floats:
        below, above = low.curve(np.minimum(at, k[0])), high.curve(np.maximum(at, k[-1]))
        return np.where(at < k[0], below, np.where(at > k[-1], above, measured(at)))

    grid = np.union1d(k, np.geomspace(k[0] / _INTEGRATED_SPAN, k[-1] * _INTEGRATED_SPAN, 40_000))
    middles = np.sqrt(grid[1:] * grid[:-1])
    running = np.append(0.0, np.cumsum(middles**3 * curve(middles) * np.diff(np.log(grid))))
    scale = 2 * math.pi**2 * phi * (1 - phi) / running[-1]
    below, up_to_end, resolved = np.interp([k[0], k[-1], math.pi], grid, running / running[-1])
    _check_ends(name, low, below, high, 1 - up_to_end)
    median = float(np.interp(0.5, running / running[-1], grid))
    if 1 - resolved > _MOST_FINER_THAN_A_VOXEL:
        raise InputError(
            f"{1 - resolved:.0%} of the variance in {name} is finer than a voxel (k > π); check "
            f"--q-unit, or make --voxel-size about {median / 0.3:.2g} times smaller"
        )
    notes = [
        f"the data cover k = {k[0]:.4g} to {k[-1]:.4g} per voxel; half of the variance is at "
        f"wavelengths above {2 * math.pi / median:.3g} voxels",
        f"extrapolated below the data with {low.law}: {_percent(below)} of the variance",
        f"extrapolated above the data with {high.law}: {_percent(1 - up_to_end)} of the variance "
        f"(the data end with slope {high.slope:.1f})",
    ]
    lowest = 0.0 if low.trusted else float(k[0]) / SLIVER_BELOW
    if low.slope < _STEEPEST_LOW_SLOPE and not low.trusted:
        notes.append(
            f"warning: the curve still rises with slope {low.slope:.1f} at its smallest q; larger "
            "structures are left out of the scale, which is too high by their share"
        )
    if not low.trusted:
        notes.append(
            f"the curve has not levelled off at small q, so it serves only down to "
            f"k = {lowest:.4g}: a box of at most {int(2 * math.pi / lowest)} voxels"
        )
    highest = math.inf if high.trusted else float(k[-1])
    return Target(name, phi, lambda at: scale * curve(at), (lowest, highest), notes=tuple(notes))


def _percent(share: float) -> str:
    return f"{100 * share:.2g} %"


def _check_ends(name: str, low: _End, below: float, high: _End, above: float) -> None:
    if above > (_MOST_ABOVE if high.trusted else _MOST_ABOVE_NOT_POROD):
        raise InputError(
            f"the scale of {name} cannot be found: it ends with slope {high.slope:.1f} (Porod's "
            f"is −4), and {_percent(above)} of the variance would be extrapolated above it; give "
            "data to larger q, check --background, or desmear slit-smeared data"
        )
    if below > (_MOST_BELOW if low.slope >= _STEEPEST_LOW_SLOPE else _MOST_BELOW_UPTURN):
        raise InputError(
            f"the scale of {name} cannot be found: it starts with slope {low.slope:.1f}, and "
            f"{_percent(below)} of the variance or more lies below it; give data to smaller q"
        )


def _line(x: Floats, y: Floats) -> tuple[float, float, float]:
    """Slope, intercept and RMS residual of the least-squares line."""
    slope = np.cov(x, y, bias=True)[0, 1] / x.var()
    intercept = y.mean() - slope * x.mean()
    return float(slope), float(intercept), float(np.std(y - slope * x))


def _low_end(k: Floats, intensity: Floats) -> _End:
    # The shortest stretch whose slope stands out from the noise.
    for span in np.geomspace(_FIT_SPAN**0.25, _FIT_SPAN, 4):
        count = max(_FEWEST_FITTED, int(np.count_nonzero(k <= span * k[0])))
        x, logs = k[:count] / k[0], np.log(intensity[:count])
        slope, at_start, power_scatter = _line(np.log(x), logs)
        if power_scatter < _SLOPE_PRECISION * np.log(x).std() * math.sqrt(count - 2):
            break
    curvature, at_zero, guinier_scatter = _line(x**2, logs)
    # `curvature` is also the logarithm of the change from k = 0 to the first point.
    level = abs(slope) < _LEVEL_SLOPE
    if level or (guinier_scatter < power_scatter and abs(curvature) < 1):
        return _End(
            lambda at: np.exp(at_zero + curvature * (at / k[0]) ** 2),
            "Guinier's law" if curvature <= 0 else "a plateau",
            slope,
            trusted=level or abs(curvature) < _LEVEL_SLOPE / 2,
        )
    # A steep upturn is followed for the sliver that may serve as a target, and no further.
    floor = 1 / SLIVER_BELOW if slope < _STEEPEST_LOW_SLOPE else 1 / _INTEGRATED_SPAN
    return _End(
        lambda at: math.exp(at_start) * np.maximum(at / k[0], floor) ** slope,
        "a constant" if slope < _STEEPEST_LOW_SLOPE else f"the power law q^{slope:.2f}",
        slope,
        trusted=False,
    )


def _high_end(k: Floats, intensity: Floats) -> _End:
    """P/(k² + κ²)²: Porod's law, and its first correction if the tail is smooth enough to tell."""
    count = max(_FEWEST_FITTED, int(np.count_nonzero(k >= k[-1] / _FIT_SPAN)))
    x, tail = k[-count:] / k[-1], intensity[-count:]
    # Means of k⁴I, unlike a fit of logarithms, are not misled by the minima of a form factor.
    halves = (slice(None, count // 2 + 1), slice(count // 2, None))
    first, second = (np.trapezoid((x**4 * tail)[h], x[h]) / np.ptp(x[h]) for h in halves)
    centres = [(x[h][0] + x[h][-1]) / 2 for h in halves]
    slope = math.log(second / first) / math.log(centres[1] / centres[0]) - 4
    porod, offset = float(np.trapezoid(x**4 * tail, x) / np.ptp(x)), 0.0
    rise, intercept, scatter = _line(x**2, tail**-0.5)
    if scatter < _SMOOTH_TAIL_SCATTER * np.mean(tail**-0.5) and abs(intercept) < rise * x[0] ** 2:
        porod, offset = rise**-2, intercept / rise
    return _End(
        lambda at: porod / ((at / k[-1]) ** 2 + offset) ** 2,
        "Porod's law",
        slope,
        trusted=abs(slope + 4) <= 1,
    )


def from_settings(settings: Any) -> Target:
    names = ("q_unit", "voxel_size", "phi", "background")
    options = {name: getattr(settings, name) for name in names}
    return scattering_target(settings.target_scattering, **options)


def scattering_target(
    path: str | Path,
    *,
    q_unit: str | None,
    voxel_size: float,
    phi: float,
    background: float | None = None,
) -> Target:
    """From I(q) on any scale; `voxel_size` is in metres. A `background` of None is estimated."""
    if not (isinstance(voxel_size, Real) and 0 < voxel_size < math.inf):
        raise InputError("a scattering target needs a positive --voxel-size, such as 2nm")
    if background is not None and not math.isfinite(background):
        raise InputError(f"--background must be a finite number, not {background}")
    path = Path(path)
    table, declared = read_cansas(path) if is_xml(path) else (read_table(path), None)
    per_metre = _q_unit(path, table, q_unit, declared)
    q, signal, notes = _signal(path, table, background)
    name = f"scattering {path.name}"
    target = target_from_scattering(name, q * (per_metre * voxel_size), signal, phi)
    return target.with_notes((*table.notes, *notes))


def _q_unit(path: Path, table: Table, given: str | None, declared: str | None) -> float:
    if names_distance(table.x_name):
        raise InputError(f"{path} has a column headed {table.x_name!r}, not q; use --target")
    in_file = declared or unit_in(table.x_name)
    if given is None and declared is None:
        hint = f"; its header says {in_file}" if in_file else ", such as 1/A or 1/nm"
        raise InputError(f"give the unit of q in {path} with --q-unit{hint}")
    per_metre = None if given is None else parse_inverse_length(given)
    try:
        per_metre_in_file = None if in_file is None else parse_inverse_length(in_file)
    except InputError as error:
        if per_metre is None:
            raise InputError(f"{path}: {error} with --q-unit") from None
        return per_metre
    if per_metre and per_metre_in_file and per_metre != per_metre_in_file:
        raise InputError(f"{path} gives q in {in_file}, but --q-unit says {given}; correct one")
    return per_metre or per_metre_in_file or math.nan


def _signal(path: Path, table: Table, background: float | None) -> tuple[Floats, Floats, list[str]]:
    """The points that stand clear of background and noise, with the background taken off."""
    notes = []
    if table.x[0] == 0:
        notes.append(f"{table.place(0)} was left out: q = 0 is the direct beam")
        table = replace(table, x=table.x[1:], y=table.y[1:], lines=table.lines[1:])
    q = table.x
    if len(q) < FEWEST_POINTS:
        raise InputError(f"{path} has {len(q)} points; {FEWEST_POINTS} are the fewest")
    # Noise takes many points of a faint tail below zero; a lone one is a fault or a mask.
    lost = table.y <= 0
    first = int(lost.argmax())
    if lost[first:].mean() < 0.05 or np.abs(table.y[first:]).max() > 0.01 * table.y.max():
        table.refuse_first(lost, "an intensity must be positive where there is signal")
    if background is None:
        background = estimate_background(q, table.y)
        found = f"a flat background of {background:.4g} was fitted to the tail and subtracted"
        notes.append(f"{found}; --background overrides it" if background else "no background seen")
    else:
        notes.append(f"a background of {background:g} was subtracted")
    signal = table.y - background
    count = count_usable(signal, max(background, 0.0))
    level = float(np.median(table.y[-5:]))
    if count < FEWEST_POINTS or background > 1.5 * abs(level) > 0 < table.y.min():
        raise InputError(
            f"too little of {path} stands above the background of {background:g} (the curve ends "
            f"near {level:.4g}); check --background"
        )
    if count < len(q):
        notes.append(
            f"the {len(q) - count} points above q = {q[count - 1]:.4g} were left out, as too faint "
            f"against background or noise; {np.count_nonzero(signal <= 0)} are not positive"
        )
    return q[:count], signal[:count], notes
