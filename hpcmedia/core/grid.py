"""The wavevectors k = 2πn/L of a periodic cube, grouped into classes of equal |n|²."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcmedia.core.arrays import Floats, Integers


@dataclass(frozen=True)
class Grid:
    """Every table here is indexed by |n|², and is zero where no mode has that value."""

    size: int

    @property
    def step(self) -> float:
        return 2 * math.pi / self.size

    def last_class(self, kmax: float) -> int:
        """The largest |n|² with k ≤ kmax. A mode on the boundary is inside."""
        return math.floor((kmax / self.step) ** 2 * (1 + 1e-12))

    def waves(self, kmax: float) -> Integers:
        """The n of one axis up to kmax, as 0, 1, −1, 2, −2, …; the Nyquist wave comes once."""
        count = min(2 * math.isqrt(self.last_class(kmax)) + 1, self.size)
        index = np.arange(count)
        return np.where(index % 2, (index + 1) // 2, -(index // 2))

    def form_factor(self, n: Integers) -> Floats:
        """One axis's factor of m(k), the transform of a cubic voxel."""
        return np.sinc(n / self.size)

    @cached_property
    def wavenumbers(self) -> Floats:
        return self.step * np.sqrt(np.arange(len(self.counts)))

    @cached_property
    def shells(self) -> Integers:
        return np.rint(np.sqrt(np.arange(len(self.counts)))).astype(np.intp)

    @cached_property
    def counts(self) -> Floats:
        """The number of modes."""
        return np.abs(np.rint(self._class_sums(0)))

    @cached_property
    def form_sums(self) -> Floats:
        """Σ m²."""
        return np.where(self.counts, self._class_sums(2), 0)

    @cached_property
    def inverse_form_sums(self) -> Floats:
        """Σ 1/m²."""
        return np.where(self.counts, self._class_sums(-2), 0)

    def _class_sums(self, power: int) -> Floats:
        """m is a product over the axes, so its sums are a convolution in |n|².

        |n|² mod 4 counts a mode's odd waves, which splits that into four short ones.
        """
        n, count = self.waves(math.pi), 3 * (self.size // 2) ** 2 + 1
        weights, quarter = self.form_factor(n) ** power, -(-count // 4)
        length = min(m << (quarter // m).bit_length() for m in (1, 3, 5, 25))
        even, odd = (
            np.fft.rfft(np.bincount(n * n // 4, weights * (n % 2 == parity)), length)
            for parity in (0, 1)
        )
        sums = np.empty((quarter, 4))
        for odds, factors in enumerate(combinations_with_replacement((even, odd), 3)):
            product = math.comb(3, odds) * factors[0] * factors[1] * factors[2]
            sums[:, odds] = np.fft.irfft(product, length)[:quarter]
        return sums.ravel()[:count]


def folded(size: int) -> Integers:
    """|n| at each FFT index."""
    return np.minimum(np.arange(size), size - np.arange(size))


def classes_of(z: NDArray[Any], y: NDArray[Any], x: NDArray[Any]) -> NDArray[Any]:
    """|n|² on the block of modes that three lists of waves span."""
    return (z * z)[:, None, None] + ((y * y)[:, None] + x * x)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, and zero where the denominator is not positive."""
    return np.divide(
        numerator, denominator, out=np.zeros(np.shape(numerator)), where=denominator > 0
    )
