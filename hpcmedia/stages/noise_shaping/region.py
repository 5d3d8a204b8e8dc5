"""The ellipsoid of wavevectors that is to hold no power, as seen from one plane across z."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hpcmedia.core.arrays import Complexes, Floats, Integers

# A mode on the boundary is inside.
BOUNDARY = 1 + 1e-12
# The modes below this share of K weigh up to so much more. They are few, so that costs little;
# they rule transport at long times; and in the seam, fine moves barely reach them.
_SMALL_K, _SMALL_K_BOOST = 0.25, 12.0


class Disc:
    """The modes of a plane with (nx·ax)² + (ny·ay)² ≤ (radius·L)², and nx ≥ 0.

    `y` and `x` list their waves, the zero mode first. Transforms skip the columns that hold none.
    """

    def __init__(self, size: int, lengths: tuple[float, float], radius: float) -> None:
        self.size = size
        along_x, along_y = np.arange(size // 2 + 1) * lengths[0], waves(size) * lengths[1]
        squares = (along_y[:, None] ** 2 + along_x**2) / size**2
        self.y, self.x = np.nonzero(squares <= radius**2 * BOUNDARY)
        self.squared_radii: Floats = squares[self.y, self.x]
        self.columns = int(self.x.max()) + 1
        self._places = self.y * self.columns + self.x

    def __len__(self) -> int:
        return len(self.x)

    def mean_over_plane(self, values: Floats) -> float:
        """Over all L² modes, of values that are even in k and zero outside the disc."""
        mirrored = (self.x > 0) & (2 * self.x < self.size)
        return float(np.sum(values * (1 + mirrored))) / self.size**2

    def to_modes(self, plane: Floats) -> Complexes:
        return fft.fft(fft.rfft(plane)[:, : self.columns], axis=0).take(self._places)

    def to_plane(self, amplitudes: NDArray[Any]) -> Floats:
        block = np.zeros(self.size * self.columns, np.result_type(amplitudes, np.complex64))
        block[self._places] = amplitudes
        return fft.irfft(fft.ifft(block.reshape(self.size, -1), axis=0), self.size)


class Region:
    """lengths: a along x, y and z, in voxels.

    disc: the plane's modes that have any constrained mode above them. Only these need feedback.
    inside: [nz, mode of the disc], whether that mode is constrained; k = 0 counts as one.
    """

    def __init__(self, size: int, lengths: tuple[float, float, float]) -> None:
        self.size, self.lengths = size, lengths
        self.disc = Disc(size, lengths[:2], 1.0)
        self.inside = self.squared_radii(self.disc.squared_radii) <= BOUNDARY
        self.depths: Integers = self.inside.sum(axis=0)

    def squared_radii(self, in_plane: Floats) -> Floats:
        """[nz, mode]: (k/K)² along the columns above some modes of a plane."""
        return (waves(self.size)[:, None] * (self.lengths[2] / self.size)) ** 2 + in_plane


def small_k_weight(squared_radii: Floats) -> Floats:
    return 1 + _SMALL_K_BOOST * np.exp(-squared_radii / _SMALL_K**2)


def waves(size: int) -> Integers:
    """|n| at each place of a transform."""
    return np.minimum(np.arange(size), size - np.arange(size))
