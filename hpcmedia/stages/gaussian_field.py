"""The Gaussian random field whose level cut comes closest to the target.

A field is indexed [y, z, x], and each rank has a slab of y. Its spectrum is made a layer at a time.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy import fft

from hpcmedia.core.arrays import Complexes, Floats
from hpcmedia.core.grid import folded, ratio
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group
from hpcmedia.records.box_target import BoxTarget

# From an FFT index along z, of this rank's slab, to the power at [|ny|, |nx|].
Layers = Callable[[int], Floats]

# A stealthy field starts in the band from K to this multiple of K, which gives ligaments of size a.
_STEALTHY_BAND = 1.5
# Against a mean of 1. No mode may be empty, since feedback can only scale what is there.
_FAINTEST = 1e-9
_TABLE_STEPS = 4000
# Squared widths in voxels, between which a field's smoothing is interpolated.
_SMOOTHINGS = np.append(0, np.geomspace(0.02, 20, 24))


def draw_field(
    target: BoxTarget,
    spectrum: Layers,
    random: Callable[[int], np.random.Generator],
    group: Group,
) -> Floats:
    """Unit variance, with fixed amplitudes and random phases: closer than Gaussian amplitudes."""
    size, waves_at = target.grid.size, folded(target.grid.size)
    half, edges = size // 2 + 1, [0, size // 2][: 2 - size % 2]
    # Where a mode's mirror image is in the half transform too, a real field needs opposite phases.
    turns = random(size).random((size, size, len(edges)), np.float32)
    turns -= np.roll(turns[::-1, ::-1], 1, (0, 1))

    def layer(z: int) -> Complexes:
        angles = random(z).random((size, half), np.float32)
        angles[:, edges] = turns[z]
        angles *= np.float32(2 * math.pi)
        modes = np.empty((size, half), np.complex64)
        amplitudes = np.sqrt(spectrum(z).astype(np.float32))[waves_at]
        _steer(amplitudes, target, z)
        modes.real[...], modes.imag[...] = amplitudes * np.cos(angles), amplitudes * np.sin(angles)
        return fft.ifft(modes, axis=0)

    by_y = group.transposed(layer, (size, size, half), np.complex64)
    field = np.empty((len(by_y), size, size), np.float32)

    def mean_square(y: int) -> float:
        field[y] = fft.irfft(fft.ifft(by_y[y], axis=0), size)
        return np.mean(field[y] ** 2)

    squares = np.array(threads.each(mean_square, range(len(field))), float)
    deviation = math.sqrt(group.exact_sum(squares[:, None])[0] / size) or 1
    threads.over(field, lambda at: np.divide(field[at], deviation, out=field[at]))
    return field


def _steer(amplitudes: Floats, target: BoxTarget, z: int) -> None:
    """Give a layer the directions of an anisotropic target."""
    if target.directional is None or target.stealthy:
        return
    waves = target.modes.waves
    for layer in np.flatnonzero(waves % target.grid.size == z):
        classes, wanted = target.modes.classes[layer], target.directional[layer]
        shape = np.where(classes > 0, ratio(wanted, target.density[classes]), 1)
        amplitudes[np.ix_(waves, waves[waves >= 0])] *= np.sqrt(shape[:, waves >= 0])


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

    def layer(z: int) -> Floats:
        power = along[waves_at[z]] * in_layer
        power[0, 0] *= z > 0
        return power

    return layer


def band_above(target: BoxTarget) -> Layers:
    modes, waves_at = target.modes, folded(target.grid.size)
    if modes.free is None:
        reach = [modes.kmax / modes.grid.step] * 3
    else:
        reach = [np.abs(modes.waves[along]).max() + 0.5 for along in np.nonzero(modes.classes)]
    z, y, x = ((np.arange(waves_at.max() + 1) / along) ** 2 for along in reach)
    # In a box of a few periods, the band is widened to hold a mode.
    nearest = min(each[each > 1 + 1e-9].min(initial=z[-1] + y[-1] + x[-1]) for each in (z, y, x))

    def layer(index: int) -> Floats:
        squared = z[waves_at[index]] + y[:, None] + x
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

    def cosines(octant: Floats, *axes: int) -> Floats:
        """The transform of what is even along these axes."""
        for axis in axes:
            octant = fft.rfft(octant.take(waves_at, axis), axis=axis).real
        return octant

    def of_field(y: int) -> Floats:
        covariance = cosines(by_y[y - group.slab(len(n)).start], 0)
        correlation = correlation_before_cut(covariance, target.phi)
        if y == 0:
            correlation[0, 0] = 1
        return cosines(correlation, 0, 1)[waves_at]

    def layer(z: int) -> Floats:
        power = np.maximum(cosines(by_z[z - group.slab(size).start], 0), 0) + _FAINTEST
        power[0, 0] *= z > 0
        return power

    by_y = group.transposed(
        lambda z: cosines(wanted[z * z + squares] / (form[z] * forms), 0, 1), (len(n),) * 3, float
    )
    by_z, by_y = group.transposed(of_field, (len(n), size, len(n)), float), np.empty(0)
    return layer


def no_rougher(spectrum: Layers, target: BoxTarget, group: Group) -> Layers:
    """Smoothed until its cut has no more faces than the target's image.

    Where Plackett's relation asks for negative power there is none, so short waves are in excess.
    """
    size, waves_at = target.grid.size, folded(target.grid.size)
    steps = 1 - np.cos(2 * math.pi * np.arange(size // 2 + 1) / size)
    kept = np.exp(-np.outer(_SMOOTHINGS, steps))
    weights = kept * np.bincount(waves_at)

    def sums(z: int) -> Floats:
        power, own = spectrum(z), kept[:, waves_at[z]]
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
    return lambda z: spectrum(z) * (along[waves_at[z]] * in_layer)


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
