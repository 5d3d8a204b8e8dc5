"""The guide: a smooth field whose cut has the look of the medium, and is roughly stealthy.

Shaping moves only voxels near the guide's interface. It plans ahead with the *soft cut*, which
is grey there, and so stands for the mean of what a plane may become.
"""

import math
from statistics import NormalDist

import numpy as np
from scipy import fft

from hpcmedia.core.arrays import Complexes, Floats
from hpcmedia.stages.noise_shaping.region import BOUNDARY, Disc, Region

# In units of K: the field's amplitude is flat from 1 to the first, and fades to 0 at the second.
# That gives ligaments of size a. A sharp edge would let the sweep's noise show just beyond it.
_BAND = (1.35, 1.8)
# Larger steps oscillate where one phase is dilute.
_GAIN, _MOMENTUM = 0.5, 0.6
_COLUMNS_AT_ONCE = 512


class Guide:
    """The drawn field has unit variance. `correction` adds the constrained modes to it.

    softness: the soft cut goes from 0 to 1 between this far below zero and this far above.
    """

    def __init__(
        self, region: Region, phi: float, softness: float, random: np.random.Generator
    ) -> None:
        self._region, self._phi, self._softness = region, phi, softness
        self._band = Disc(region.size, region.lengths[:2], _BAND[1])
        self._shaped = np.flatnonzero(self._band.squared_radii <= BOUNDARY)
        self._field = _draw(region, self._band, random)
        self._drawn = self._field[:, self._shaped]
        level = NormalDist().inv_cdf(phi)
        self._slope = NormalDist().pdf(level)
        self.correction = np.zeros(np.count_nonzero(region.inside), np.complex64)
        self.correction[0] = level * region.size**3
        self.velocity = np.zeros_like(self.correction)
        self.apply_correction()

    def apply_correction(self) -> None:
        columns = np.zeros(self._region.inside.shape, np.complex64)
        columns[self._region.inside] = self.correction
        self._field[:, self._shaped] = self._drawn + fft.ifft(columns, axis=0, overwrite_x=True)

    def plane(self, z: int) -> Floats:
        """Positive in phase 1."""
        return self._band.to_plane(self._field[z])

    def soft_cut(self, plane: Floats) -> Floats:
        return np.clip(plane * (0.5 / self._softness) + 0.5, 0, 1)

    def improve(self) -> None:
        """Take from the field the part of its soft cut that lies in the region."""
        unwanted = fft.fft(self._soft_modes(), axis=0, overwrite_x=True)[self._region.inside]
        self.velocity *= _MOMENTUM
        self.velocity -= _GAIN / self._response * unwanted
        self.correction += self.velocity
        self.apply_correction()

    def aims(self) -> Complexes:
        """[z, mode]: the soft cut less φ, with nothing left in the region."""
        columns = fft.fft(self._soft_modes().astype(complex), axis=0, overwrite_x=True)
        columns[self._region.inside] = 0
        return fft.ifft(columns, axis=0, overwrite_x=True)

    def _soft_modes(self) -> Complexes:
        size, disc = self._region.size, self._region.disc
        modes, grey = np.empty((size, len(disc)), np.complex64), 0
        for z in range(size):
            plane = self.plane(z)
            modes[z] = disc.to_modes(self.soft_cut(plane) - self._phi)
            grey += int(np.count_nonzero(np.abs(plane) < self._softness))
        self._response = max(self._slope, grey / size**3 / (2 * self._softness))
        return modes


def _draw(region: Region, band: Disc, random: np.random.Generator) -> Complexes:
    """[z, mode]: fixed amplitudes with random phases, made a few columns at a time."""
    size = region.size
    field, power = np.empty((size, len(band)), np.complex64), 0.0
    # The modes with nx = 0 come first: they must be each other's mirror images.
    edge, others = np.flatnonzero(band.x == 0), np.flatnonzero(band.x)
    for modes in [edge, *np.array_split(others, len(others) // _COLUMNS_AT_ONCE + 1)]:
        squares = region.squared_radii(band.squared_radii[modes])
        fading = np.clip((_BAND[1] - np.sqrt(squares)) / (_BAND[1] - _BAND[0]), 0, 1)
        amplitudes = np.where(squares > BOUNDARY, fading, 0).astype(np.float32)
        phases = random.random(amplitudes.shape, np.float32) * (2 * math.pi)
        if modes is edge:
            phases -= np.roll(phases[::-1, ::-1], 1, (0, 1))
        power += (1 if modes is edge else 2) * float(np.sum(amplitudes**2))
        field[:, modes] = fft.ifft(amplitudes * (np.cos(phases) + 1j * np.sin(phases)), axis=0)
    field *= size**3 / math.sqrt(power)
    return field
