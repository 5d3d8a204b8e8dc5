"""Laying a target on the modes of a box."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.core.grid import Grid, classes_of
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.targets import budget
from hpcmedia.targets.target import Target


def isotropic(target: Target, grid: Grid, kmax: float | None) -> BoxTarget:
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
    if target.faces:
        density = budget.with_whole_variance(grid, target.phi, density, target.faces)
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
    carried = ("voxelised", "curve", "traits", "structure", "faces", "tolerance")
    return BoxTarget(
        target.name, grid, target.phi, kmax, density, **{n: getattr(target, n) for n in carried}
    )


def stealthy(name: str, a: Any, grid: Grid, phi: float, given_kmax: float | None) -> BoxTarget:
    lengths = np.broadcast_to(a, 3)
    kmax = 2 * math.pi / float(lengths.min())
    if lengths.min() < 2:
        raise InputError(f"K* = 2π/a = {kmax:.4g} is above π; a stealthy --a must be at least 2")
    if given_kmax is not None and not math.isclose(given_kmax, kmax, rel_tol=1e-3):
        raise InputError(f"a stealthy target has K* = 2π/a = {kmax:.6g}; leave out --kmax")
    if lengths.max() > grid.size:
        raise InputError(
            f"no mode is constrained: a = {lengths.max():g} is longer than the box; lower --a, "
            f"or raise --size to at least {math.ceil(lengths.max())}"
        )
    if not isinstance(a, tuple):
        density = np.where(grid.counts > 0, 0.0, np.nan)
        density[0] = density[grid.last_class(kmax) + 1 :] = np.nan
        return BoxTarget(name, grid, phi, kmax, density)
    x, y, z = (grid.waves(kmax) * (along / grid.size) for along in lengths)
    block = np.where(classes_of(z, y, x) <= 1 + 1e-12, 0.0, np.nan)
    return _from_block(name, grid, phi, kmax, block)


def directional(
    name: str, function: Callable[..., Any], grid: Grid, phi: float, kmax: float
) -> BoxTarget:
    _check_some_mode(grid, kmax)
    waves = grid.waves(kmax)
    classes = classes_of(waves, waves, waves)
    inside = (classes > 0) & (classes <= grid.last_class(kmax))
    kz, ky, kx = (grid.step * waves[index] for index in np.nonzero(inside))
    values = _evaluate(name, function, kx, ky, kz)
    _check_values(name, values, grid.wavenumbers[classes[inside]])
    if not np.allclose(values, _evaluate(name, function, -kx, -ky, -kz), 1e-9, 0):
        raise InputError(f"{name} differs between k and −k, which no medium's spectrum does")
    block = np.full(classes.shape, np.nan)
    block[inside] = values
    return _from_block(name, grid, phi, kmax, block)


def _from_block(name: str, grid: Grid, phi: float, kmax: float, block: Floats) -> BoxTarget:
    block[0, 0, 0] = np.nan
    bare = BoxTarget(name, grid, phi, kmax, np.zeros(0), directional=block)
    sums, counts = bare.modes.sum_by_class(np.nan_to_num(block)), bare.modes.class_counts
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
