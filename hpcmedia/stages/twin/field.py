"""Drawing a field, and steering its cut to a scan's autocovariance and surface.

A field is held as its half transform. It starts as the Gaussian field whose cut has the scan's
autocovariance (Quiblier, J. Colloid Interface Sci. 98, 84, 1984).
"""

import itertools
import math
from functools import partial

import numpy as np

from hpcmedia.core.arrays import Complexes, Floats, Packed
from hpcmedia.core.packing import unpack
from hpcmedia.parallel.group import Group
from hpcmedia.stages.connectivity import Blend
from hpcmedia.stages.field_spectra import correlation_before_cut
from hpcmedia.stages.selection import cut
from hpcmedia.stages.twin.feedback import GAIN, CorrelationFeedback, Miss
from hpcmedia.stages.twin.fourier import Streams, random_field, to_field, to_modes
from hpcmedia.stages.twin.lags import along_axes

_MOMENTUM = 0.3
# Shorter waves are scaled in the field itself, which is weaker but stable.
_SCALING_GAIN = 0.1
# No mode may start empty, since it could not be scaled.
_FAINTEST = 1e-2


class Steering(CorrelationFeedback):
    """Serves any number of fields, for one scan and one box."""

    def __init__(self, correlation: Floats, box: tuple[int, ...], ones: int) -> None:
        super().__init__(correlation, box)
        self._ones, self.phi = ones, ones / math.prod(box)
        self._variance = self.phi * (1 - self.phi)
        self._short = _SCALING_GAIN * (1 - self.long) / (1 + 3 * self._squares)

    def draw(self, blend: Blend, random: Streams) -> Complexes:
        lags = self._lags
        before = correlation_before_cut(self._wanted * self._variance, self.phi)
        before[lags.reach] = 1
        faintest = _FAINTEST * self.spectrum / (1 + self._squares)
        spectrum = np.maximum(lags.spectrum(before * lags.window), faintest)
        field = random_field(spectrum, lags.box, partial(random, 0))
        if blend.connectivity:
            smooth = random_field(self._smooth_spectrum(blend), lags.box, partial(random, 1))
            field = blend.of(field, smooth)
        return to_modes(field)

    def cut(self, field: Complexes) -> Packed:
        return cut(to_field(field, self._lags.box), self._ones, Group())

    def improve(self, field: Complexes, velocity: Complexes, voxels: Packed, blend: Blend) -> Miss:
        """Change a field and its velocity in place, given its cut, whose miss is returned."""
        modes, achieved, miss = self.of_cut(voxels)
        shortfall = self.shortfall(achieved)
        modes *= shortfall * self.long / np.float32(blend.slope)
        velocity *= _MOMENTUM
        velocity += modes
        field *= np.exp(self._short * shortfall / GAIN - math.log(miss.surface) * self.fine)
        field += velocity
        return miss

    def of_cut(self, voxels: Packed) -> tuple[Complexes, Floats, Miss]:
        return self.measured(unpack(voxels, self._lags.box[2]), self._variance)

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
        waves, scaled = [self._lags.k[axis] for axis in axes], directions / np.sqrt(2 * widths)
        exponent = sum(sum(map(np.multiply, waves, each)) ** 2 for each in scaled.T.tolist())
        return np.exp(-np.minimum(exponent, 60))
