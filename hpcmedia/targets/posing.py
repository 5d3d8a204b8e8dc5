"""From settings to a problem: read the target, choose K*, and lay it on the modes of the box."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.core.grid import Grid, classes_of
from hpcmedia.models.analytic import MODELS
from hpcmedia.objectives.problem import TARGET_FLOOR, Problem
from hpcmedia.records.curve import MeasuredCurve
from hpcmedia.records.settings import Settings
from hpcmedia.targets import budget
from hpcmedia.targets.target import Target


@dataclass(frozen=True)
class Posed:
    """`voxel_size` is the user's, or else that of the target's image."""

    problem: Problem
    notes: tuple[str, ...]
    voxel_size: float | None
    curve: MeasuredCurve | None


def pose(settings: Settings) -> Posed:
    grid, voxel_size = Grid(settings.size), settings.voxel_size
    notes: Sequence[str] = ()
    curve = None
    if settings.model == "stealthy":
        problem = _stealthy(settings, grid)
    elif settings.target_vector is not None:
        problem = _directional(settings, grid)
    else:
        target = _target(settings)
        # Single modes are far harder to set than shell means, so fewer can be met.
        kmax = settings.kmax or (budget.narrowest(grid) if settings.match == "modes" else None)
        problem, notes = _isotropic(target, grid, kmax or target.kmax), target.notes
        voxel_size, curve = voxel_size or target.voxel_size, target.curve
    per_mode = problem.directional is not None or settings.match == "modes"
    problem = replace(problem, per_mode=per_mode, balanced=settings.weights == "balanced")
    if problem.ones in (0, grid.size**3):
        raise InputError(
            f"φ = {problem.phi:g} rounds to a single phase in {grid.size}³ voxels; raise --size"
        )
    notes = [*notes, *budget.check_budget(problem, settings)]
    if not problem.stealthy and (faint := np.count_nonzero(problem.scales > problem.targets)):
        notes.append(
            f"the target is below {TARGET_FLOOR:g} φ₁φ₂ in {faint} "
            f"{'modes' if per_mode else 'shells'}, whose error is taken against that floor"
        )
    return Posed(problem, tuple(notes), None if voxel_size is None else float(voxel_size), curve)


def _target(settings: Any) -> Target:
    phi = settings.phi
    if settings.model is not None:
        return _of_models([{"model": settings.model, "a": settings.a, "weight": 1.0}], phi)
    if settings.mixture is not None:
        return _of_models(settings.mixture, phi)
    if callable(settings.target):
        return Target(f"function {function_name(settings.target)}", phi, settings.target)
    # These bring in much of scipy, which the models do without.
    if settings.target is not None:
        from hpcmedia.targets.table import from_settings
    elif settings.target_scattering is not None:
        from hpcmedia.targets.scattering import from_settings
    else:
        from hpcmedia.targets.image import from_settings
    return from_settings(settings)


def function_name(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def _of_models(parts: Sequence[Mapping[str, Any]], phi: float) -> Target:
    total = sum(part["weight"] for part in parts)

    def density(k: Floats) -> Floats:
        each = [MODELS[part["model"]].spectral_density(k, part["a"], phi) for part in parts]
        return np.average(each, axis=0, weights=[part["weight"] for part in parts])

    names = [f"{part['model']}, a = {part['a']:g}" for part in parts]
    if len(parts) > 1:
        names = [
            f"{p['weight'] / total:.3g} ({name})" for p, name in zip(parts, names, strict=True)
        ]
    scaled = f"the weights sum to {total:g}, and were scaled to 1, since χ(0) is φ₁φ₂"
    return Target(" + ".join(names), phi, density, notes=(scaled,) * (abs(total - 1) > 1e-9))


def _isotropic(target: Target, grid: Grid, kmax: float | None) -> Problem:
    low, high = target.k_range
    k = grid.wavenumbers
    if grid.step < low:
        largest = math.floor(2 * math.pi / low)
        raise InputError(
            f"{target.name} is known only from k = {low:.4g}, but the box has modes from "
            f"2π/L = {grid.step:.4g}; extend it, or give a --size of at most {largest}"
        )
    known = (grid.counts > 0) & (k > 0) & (k <= high)
    density = np.full(len(k), np.nan)
    density[known] = _evaluate(target.name, target.density, k[known])
    if kmax is None:
        kmax = budget.default_kmax(grid, target.phi, density, target.voxelised)
    _check_some_mode(grid, kmax)
    needed = np.flatnonzero(grid.counts[: grid.last_class(kmax) + 1])[1:]
    if not known[needed].all():
        cure = (
            f"give --kmax {math.floor(high * 1e3) / 1e3:g}" if high > grid.step else "raise --size"
        )
        raise InputError(
            f"{target.name} is known only up to k = {high:.4g}, and does not cover the "
            f"constrained modes up to K* = {kmax:.4g}; extend it, or {cure}"
        )
    _check_values(target.name, density[needed], k[needed])
    return Problem(target.name, grid, target.phi, kmax, density, target.voxelised)


def _stealthy(settings: Any, grid: Grid) -> Problem:
    lengths = np.broadcast_to(settings.a, 3)
    kmax = 2 * math.pi / float(lengths.min())
    if lengths.min() < 2:
        raise InputError(f"K* = 2π/a = {kmax:.4g} is above π; a stealthy --a must be at least 2")
    if settings.kmax is not None and not math.isclose(settings.kmax, kmax, rel_tol=1e-3):
        raise InputError(f"a stealthy target has K* = 2π/a = {kmax:.6g}; leave out --kmax")
    if lengths.max() > grid.size:
        raise InputError(
            f"no mode is constrained: a = {lengths.max():g} is longer than the box; lower --a, "
            f"or raise --size to at least {math.ceil(lengths.max())}"
        )
    name = "stealthy, a = " + ", ".join(f"{a:g}" for a in np.atleast_1d(settings.a))
    if not isinstance(settings.a, tuple):
        density = np.where(grid.counts > 0, 0.0, np.nan)
        density[0] = density[grid.last_class(kmax) + 1 :] = np.nan
        return Problem(name, grid, settings.phi, kmax, density)
    x, y, z = (grid.waves(kmax) * (a / grid.size) for a in lengths)
    block = np.where(classes_of(z, y, x) <= 1 + 1e-12, 0.0, np.nan)
    return _from_block(name, grid, settings.phi, kmax, block)


def _directional(settings: Any, grid: Grid) -> Problem:
    if not callable(settings.target_vector):
        raise InputError("target_vector must be a Python function of kx, ky and kz")
    name = f"function {function_name(settings.target_vector)}"

    kmax = settings.kmax or budget.narrowest(grid)
    _check_some_mode(grid, kmax)
    waves = grid.waves(kmax)
    classes = classes_of(waves, waves, waves)
    inside = (classes > 0) & (classes <= grid.last_class(kmax))
    kz, ky, kx = (grid.step * waves[index] for index in np.nonzero(inside))
    values = _evaluate(name, settings.target_vector, kx, ky, kz)
    _check_values(name, values, grid.wavenumbers[classes[inside]])
    if not np.allclose(values, _evaluate(name, settings.target_vector, -kx, -ky, -kz), 1e-9, 0):
        raise InputError(f"{name} differs between k and −k, which no medium's spectrum does")
    block = np.full(classes.shape, np.nan)
    block[inside] = values
    return _from_block(name, grid, settings.phi, kmax, block)


def _from_block(name: str, grid: Grid, phi: float, kmax: float, block: Floats) -> Problem:
    block[0, 0, 0] = np.nan
    bare = Problem(name, grid, phi, kmax, np.zeros(0), directional=block)
    sums, counts = bare.sum_by_class(np.nan_to_num(block)), bare.class_counts
    return replace(bare, density=np.where(counts > 0, sums / np.maximum(counts, 1), np.nan))


def _check_some_mode(grid: Grid, kmax: float) -> None:
    if grid.last_class(kmax) < 1:
        raise InputError(
            f"no mode is constrained: K* = {kmax:.4g} is below the box's lowest wavenumber, "
            f"2π/L = {grid.step:.4g}; raise --kmax or --size"
        )


def _evaluate(name: str, function: Callable[..., Any], *wavenumbers: Floats) -> Floats:
    """Values that are not finite, or are negative, become NaN."""
    if len(wavenumbers[0]) == 0:
        return np.zeros(0)
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(*(k.copy() for k in wavenumbers)))
        values = np.broadcast_to(values, wavenumbers[0].shape).astype(float, casting="same_kind")
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} must take arrays of wavenumbers and return a real number for each, but "
            f"{type(error).__name__}: {error}"
        ) from error
    return np.where(np.isfinite(values) & (values >= 0), values, np.nan)


def _check_values(name: str, values: Floats, k: Floats) -> None:
    if np.isnan(values).any():
        raise InputError(
            f"{name} is negative, infinite or NaN at k = {k[np.isnan(values)].min():.4g}; a "
            "spectral density is finite, and zero or more"
        )
