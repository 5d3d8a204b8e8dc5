"""The spectra of Gaussian fields whose cuts come close to a target, made in layers."""

import math
from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy import fft

from hpcmedia.core.arrays import Floats
from hpcmedia.core.grid import folded
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.slab import Slab
from hpcmedia.records.box_target import BoxTarget

# From some FFT indices along z, of this rank's slab, to the power at [z, |ny|, |nx|].
Layers = Callable[[range], Floats]

# A stealthy field starts in the band from K to this multiple of K, which gives ligaments of size a.
_STEALTHY_BAND = 1.5
# Against a mean of 1. No mode may be empty, since feedback can only scale what is there.
_FAINTEST = 1e-9
_TABLE_STEPS = 4000
# Up to this side, a matrix product beats an FFT of the mirrored values.
_LARGEST_BY_MATRIX = 256
# Squared widths in voxels, between which a field's smoothing is interpolated.
_SMOOTHINGS = np.append(0, np.geomspace(0.02, 20, 24))


def bell(field: Floats, coarsening: float, group: Group) -> Layers:
    """The Gaussian spectrum of a field whose slopes are gentler than this one's by a factor."""
    size = field.shape[-1]
    steps = threads.each(
        lambda plane: [np.mean(np.diff(plane, axis=a) ** 2) for a in (0, 1)], field
    )
    slopes = group.exact_sum(np.array(steps, float).reshape(-1, 2)).mean() / size
    # However coarse the field, the bell has to hold some of the box's modes.
    width = max(slopes / coarsening**2, (math.pi / size) ** 2)
    along = np.exp(-((2 * math.pi / size * np.arange(size // 2 + 1)) ** 2) / (2 * width))
    in_layer, waves_at = np.outer(along, along), folded(size)

    return lambda run: _without_mean(along[waves_at[run], None, None] * in_layer, run)


def _without_mean(power: Floats, run: range) -> Floats:
    power[0, 0, 0] *= run.start > 0
    return power


def band_above(target: BoxTarget) -> Layers:
    modes, waves_at = target.modes, folded(target.grid.size)
    if modes.free is None:
        reach = [modes.kmax / modes.grid.step] * 3
    else:
        reach = [np.abs(modes.waves[along]).max() + 0.5 for along in np.nonzero(modes.classes)]
    z, y, x = ((np.arange(waves_at.max() + 1) / along) ** 2 for along in reach)
    # In a box of a few periods, the band is widened to hold a mode.
    nearest = min(each[each > 1 + 1e-9].min(initial=z[-1] + y[-1] + x[-1]) for each in (z, y, x))

    def layer(run: range) -> Floats:
        squared = z[waves_at[run], None, None] + y[:, None] + x
        return ((squared > 1 + 1e-9) & (squared <= max(_STEALTHY_BAND**2, nearest))).astype(float)

    return layer


def correlation_before_cut(covariance: Floats, phi: float) -> Floats:
    """Invert Plackett's relation between the correlations of a field and of its cut."""
    return np.sin(np.interp(covariance, *_plackett(phi)))


@lru_cache(1)
def _plackett(phi: float) -> tuple[Floats, Floats]:
    """With ρ = sin(angle), the cut's covariance is an integral over the angle that is regular."""
    angles = np.linspace(-math.pi / 2, math.pi / 2, _TABLE_STEPS + 1)
    middles, level = (angles[1:] + angles[:-1]) / 2, NormalDist().inv_cdf(phi)
    table = np.append(0, np.cumsum(np.exp(-(level**2) / (1 + np.sin(middles))))) / 2 / _TABLE_STEPS
    return table - table[_TABLE_STEPS // 2], angles


def spectrum_before_cut(target: BoxTarget, group: Group) -> Layers:
    size, waves_at = target.grid.size, folded(target.grid.size)
    n, wanted = np.arange(size // 2 + 1), _wanted_power(target)
    form = np.ones(len(n)) if target.voxelised else target.grid.form_factor(n) ** 2
    squares, forms = n[:, None] ** 2 + n**2, np.outer(form, form) * size**3

    cosines, thickness = _cosine_transform(size), threads.thickness_for((size, size))

    def of_cut(run: range) -> Floats:
        z = n[run, None, None]
        return cosines(cosines(wanted[z * z + squares] / (form[z] * forms)).mT).mT

    def of_field(run: range) -> Floats:
        correlation = correlation_before_cut(cosines(by_y.part(run)), target.phi)
        if run.start == 0:
            correlation[0, 0, 0] = 1
        return cosines(cosines(correlation.mT).mT).take(waves_at, axis=1)

    def turned(make: Callable[[range], Floats], rows: int) -> Slab:
        shape = len(n), rows, len(n)
        return Slab.even(group.transposed_in_blocks(make, shape, float, thickness), rows, group)

    by_y = turned(of_cut, len(n))
    by_z = turned(of_field, size)
    return lambda run: _without_mean(np.maximum(cosines(by_z.part(run)), 0) + _FAINTEST, run)


def _cosine_transform(size: int) -> Callable[[Floats], Floats]:
    """Of planes that are even along their first axis, and are given from 0 to size/2 there."""
    n, waves_at = np.arange(size // 2 + 1), folded(size)
    if size > _LARGEST_BY_MATRIX:
        return lambda planes: fft.rfft(planes.take(waves_at, axis=1), axis=1).real
    matrix = np.cos(2 * math.pi / size * (np.outer(n, n) % size)) * np.bincount(waves_at)
    return lambda planes: matrix @ np.ascontiguousarray(planes)


def no_rougher(spectrum: Layers, target: BoxTarget, group: Group) -> Layers:
    """Smoothed until its cut has no more faces than the target's image.

    Where Plackett's relation asks for negative power there is none, so short waves are in excess.
    """
    size, waves_at = target.grid.size, folded(target.grid.size)
    steps = 1 - np.cos(2 * math.pi * np.arange(size // 2 + 1) / size)
    kept = np.exp(-np.outer(_SMOOTHINGS, steps))
    weights = kept * np.bincount(waves_at)

    def sums(z: int) -> Floats:
        power, own = spectrum(range(z, z + 1))[0], kept[:, waves_at[z]]
        along_x, along_y = weights @ power, weights @ power.T
        total = np.sum(along_x * weights, axis=1)
        falls = np.sum((along_x + along_y) * weights * steps, axis=1) + total * steps[waves_at[z]]
        return np.append(own * total, own * falls / 3)

    rows = threads.each(sums, group.slab(size))
    total, falls = group.exact_sum(np.reshape(rows, (-1, 2 * len(kept)))).reshape(2, -1)
    covariance = np.array(target.variance - (target.faces or 0) / 6)
    wanted = 1 - correlation_before_cut(covariance, target.phi)
    along = np.exp(-np.interp(-wanted, -falls / np.maximum(total, 1e-300), _SMOOTHINGS) * steps)
    in_layer = np.outer(along, along)
    return lambda run: spectrum(run) * (along[waves_at[run], None, None] * in_layer)


def _wanted_power(target: BoxTarget) -> Floats:
    """By |n|²: the target up to K*, and above it a tail that holds the variance left over."""
    grid, wanted = target.grid, target.density.copy()
    last = len(wanted) - 1 - int(np.isfinite(wanted[::-1]).argmax())
    edge = slice(int(np.searchsorted(grid.shells, grid.shells[last])), last + 1)
    level = np.average(
        np.nan_to_num(wanted[edge]), weights=grid.counts[edge] * np.isfinite(wanted[edge])
    )
    wanted[last + 1 :] = level * (last / np.arange(last + 1, len(wanted))) ** 2
    wanted[np.isnan(wanted)] = 0
    first = grid.last_class(target.kmax) + 1
    tail, sums = wanted[first:], grid.counts if target.voxelised else grid.inverse_form_sums
    if not tail.any():
        tail[:] = np.arange(first, len(wanted)) ** -2.0
    claimed = float(wanted[:first] @ sums[:first])
    tail *= max(target.variance * grid.size**3 - claimed, 0) / (tail @ sums[first:])
    return wanted
