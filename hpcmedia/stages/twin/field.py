"""Drawing a field, and steering its cut to a scan's autocovariance and surface.

A field is held as its half transform. docs/twins.md describes the method.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpcmedia.core.arrays import Complexes, Floats, Packed
from hpcmedia.core.packing import unpack
from hpcmedia.objectives.transform import power
from hpcmedia.parallel.group import Group
from hpcmedia.stages.connectivity import Blend
from hpcmedia.stages.field_spectra import correlation_before_cut
from hpcmedia.stages.selection import cut
from hpcmedia.stages.twin.fourier import to_field, to_modes
from hpcmedia.stages.twin.lags import Lags, along_axes, parzen

# Of the miss over all lags; and of that along each axis, where transport is measured.
_GAIN, _AXIS_GAIN, _MOMENTUM = 0.2, 0.2, 0.3
# A miss is seen through the window to these powers: flatter, so that far lags are set in time.
_FLATTER, _FLATTER_ON_AXES = 0.35, 0.15
# Feeding a sharp cut back makes its surface chatter, so that fades as 1/(1 + (k·length)²)². The
# length is this share of the decay length of χ, and at least the second, in voxels.
_FADING, _SHORTEST_FADING = 0.14, 1.1
# Shorter waves are scaled in the field itself, which is weaker but stable.
_SCALING_GAIN = 0.1
# Too much surface smooths the field above this multiple of 1/decay length; too little roughens it.
_SURFACE_GAIN, _SURFACE_WAVES = 2.0, 4.5
# Times 1/decay length: a spectrum below this is noise, and is not chased.
_NOISE = 2.5e-3
# No mode may start empty, since it could not be scaled.
_FAINTEST = 1e-2


class Miss(NamedTuple):
    """A cut against the scan: the largest difference in χ/φ₁φ₂ along an axis; the surface ratio."""

    correlation: float
    surface: float


class Steering:
    """Serves any number of fields, for one scan and one box."""

    def __init__(self, correlation: Floats, box: tuple[int, ...], ones: int) -> None:
        self._lags = lags = Lags(box, correlation.shape)
        self._wanted, self._volume, self._ones = (
            correlation.astype(np.float32),
            math.prod(box),
            ones,
        )
        self.phi = ones / self._volume
        self._variance = self.phi * (1 - self.phi)
        self._decay = _initial_decay(self._wanted)
        self._squares = squares = sum(k * k for k in lags.k)
        self._level = np.maximum(lags.spectrum(self._wanted * lags.window), 0)
        self._level += _NOISE * self._decay
        self._flat_window = lags.window**_FLATTER
        self._long = 1 / (1 + max(_FADING / self._decay, _SHORTEST_FADING) ** 2 * squares) ** 2
        self._short = _SCALING_GAIN * (1 - self._long) / (1 + 3 * squares)
        self._fine = _SURFACE_GAIN * squares / (squares + (_SURFACE_WAVES * 2 * self._decay) ** 2)

    def draw(self, blend: Blend, random: Callable[[int], np.random.Generator]) -> Complexes:
        lags = self._lags
        before = correlation_before_cut(self._wanted * self._variance, self.phi)
        before[lags.reach] = 1
        faintest = _FAINTEST * self._level / (1 + self._squares)
        field = self._gaussian(np.maximum(lags.spectrum(before * lags.window), faintest), random(0))
        if blend.connectivity:
            field = blend.of(field, self._gaussian(self._smooth_spectrum(blend), random(1)))
        return to_modes(field)

    def cut(self, field: Complexes) -> Packed:
        return cut(to_field(field, self._lags.box), self._ones, Group())

    def improve(self, field: Complexes, velocity: Complexes, voxels: Packed, blend: Blend) -> Miss:
        """Change a field and its velocity in place, given its cut, whose miss is returned."""
        modes, achieved, miss = self._measured(voxels)
        shortfall = self._shortfall(achieved)
        modes *= shortfall * self._long / np.float32(blend.slope)
        velocity *= _MOMENTUM
        velocity += modes
        field *= np.exp(self._short * shortfall / _GAIN - math.log(miss.surface) * self._fine)
        field += velocity
        return miss

    def miss(self, voxels: Packed) -> Miss:
        return self._measured(voxels)[2]

    def _measured(self, voxels: Packed) -> tuple[Complexes, Floats, Miss]:
        """A cut's modes, its χ/φ₁φ₂ by lag, and its miss."""
        modes = to_modes(unpack(voxels, self._lags.box[2]).astype(np.float32))
        modes[0, 0, 0] = 0
        achieved = self._lags.of(power(modes)) / np.float32(self._volume * self._variance)
        worst = max(np.abs(each).max() for each in along_axes(self._wanted - achieved).values())
        return modes, achieved, Miss(float(worst), _initial_decay(achieved) / self._decay)

    def _shortfall(self, achieved: Floats) -> Floats:
        """By mode: the power that is lacking, as a share of the power there, times the gains."""
        lacking = self._lags.spectrum((self._wanted - achieved) * self._flat_window)
        lacking /= self._level + np.maximum(lacking / -2, 0)
        shortfall = _GAIN * np.clip(lacking, -1, 1, out=lacking)
        for axis, own in along_axes(achieved).items():
            k, wanted = self._lags.k[axis], along_axes(self._wanted)[axis]
            lags = np.arange(len(own))
            waves, window = np.cos(k[..., None] * lags) * (1 + (lags > 0)), parzen(lags / len(own))
            level = np.maximum(np.sum(waves * window * (wanted + own) / 2, -1), 0) + _NOISE
            lacking = np.sum(waves * window**_FLATTER_ON_AXES * (wanted - own), -1)
            shortfall += (_AXIS_GAIN * np.clip(lacking / level, -1, 1)).astype(np.float32)
        return shortfall

    def _gaussian(self, spectrum: Floats, random: np.random.Generator) -> Floats:
        """Unit variance, with fixed amplitudes and random phases."""
        modes = to_modes(random.standard_normal(self._lags.box, np.float32))
        modes *= np.sqrt(spectrum / np.maximum(power(modes), 1e-12))
        modes[0, 0, 0] = 0
        field = to_field(modes, self._lags.box)
        return field / field.std()

    def _smooth_spectrum(self, blend: Blend) -> Floats:
        """A Gaussian bell, whose field has sheets that lie as the scan's surface does."""
        # By Rice's formula, a field's RMS slope along a lag is in proportion to 1 − χ/φ₁φ₂ there.
        scale = self._variance * math.sqrt(2 * math.pi) / Blend(0, self.phi).slope

        def squared_slope(lag: Floats) -> float:
            return (scale * (1 - self._wanted[tuple(lag + self._lags.reach)])) ** 2

        axes = list(along_axes(self._wanted))
        steps = np.eye(3, dtype=int)[axes]
        slopes = np.diag([squared_slope(step) for step in steps]).astype(float)
        for i, j in itertools.permutations(range(len(axes)), 2):
            slopes[i, j] = squared_slope(steps[i] + steps[j]) - squared_slope(steps[i] - steps[j])
            slopes[i, j] /= 4
        widths, directions = np.linalg.eigh(slopes / blend.coarsening**2)
        # However coarse the scan, the bell has to hold some of the box's modes.
        widths = np.maximum(widths, (math.pi / max(self._lags.box)) ** 2)
        exponent = sum(
            sum(
                self._lags.k[axis] * float(part) for axis, part in zip(axes, direction, strict=True)
            )
            ** 2
            for direction in (directions / np.sqrt(2 * widths)).T
        )
        return np.exp(-np.minimum(exponent, 60))


def _initial_decay(correlation: Floats) -> float:
    """1/decay length, from the first lag along each axis; the surface is in proportion to it."""
    return max(float(np.mean([1 - each[1] for each in along_axes(correlation).values()])), 1e-6)
