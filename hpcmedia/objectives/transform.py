"""From voxels to the block of constrained modes and back, an axis at a time.

Ranks hold slabs of y in real space, and slabs of the z waves in the block.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Array, Floats
from hpcmedia.core.packing import unpack
from hpcmedia.objectives.terms import Terms
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.slab import Slab

# Up to this many waves an axis, a matrix product beats an FFT that finds all of them.
_MOST_BY_MATRIX = 128


def power(amplitudes: Array) -> Floats:
    def of(at: slice) -> Floats:
        part = amplitudes[at]
        return part.real**2 + part.imag**2 if part.dtype.kind == "c" else part**2

    return threads.filled(np.empty(amplitudes.shape, amplitudes.real.dtype), of)


class _ByMatrix:
    """Between the positions and the waves along axis 0 or 1 of each plane in a stack."""

    def __init__(self, terms: Terms, dtype: Any) -> None:
        forward, modes = terms.basis(), terms.modes
        backward = forward.conj().T / modes.grid.form_factor(modes.waves) ** 2
        self._forward, self._backward = forward.astype(dtype), np.ascontiguousarray(backward, dtype)
        self.thickness = threads.thickness_for((modes.grid.size,) * 2)

    def to_waves(self, plane: Array, axis: int) -> Array:
        return plane @ self._forward.T if axis else self._forward @ plane

    def to_positions(self, plane: Array, axis: int) -> Array:
        return plane @ self._backward.T if axis else self._backward @ plane


class _ByFourier:
    """The same for the real basis: a wave's cosine and sine are the parts of one coefficient."""

    # An FFT may round a row differently, depending on the rows beside it.
    thickness = 1

    def __init__(self, terms: Terms, dtype: Any) -> None:
        # Faster than numpy's in single precision, but too slow to import for a small box.
        from scipy import fft

        grid, n = terms.modes.grid, terms.modes.waves
        norms = np.sqrt(np.where((n == 0) | (2 * n == grid.size), grid.size, grid.size / 2))
        signs = np.where(n < 0, -1, 1)
        self._fft, self._size = fft, grid.size
        self._forward = (signs * grid.form_factor(n) / norms).astype(dtype)
        self._backward = (signs * norms / grid.form_factor(n)).astype(dtype)

    def to_waves(self, plane: Array, axis: int) -> Array:
        parts = self._fft.rfft(plane if axis else plane.mT).view(plane.dtype)
        # The wave n = 0 has no sine; its cosine takes that place, next to the other waves.
        parts[..., 1] = parts[..., 0]
        waves = parts[..., 1 : len(self._forward) + 1] * self._forward
        return waves if axis else waves.mT

    def to_positions(self, plane: Array, axis: int) -> Array:
        waves = plane if axis else plane.mT
        parts = np.zeros((*waves.shape[:-1], self._size // 2 * 2 + 2), plane.dtype)
        np.multiply(waves, self._backward, out=parts[..., 1 : len(self._backward) + 1])
        parts[..., 0], parts[..., 1] = parts[..., 1], 0
        positions = self._fft.irfft(parts.view(np.result_type(parts, np.complex64)), self._size)
        return positions if axis else positions.mT


class Transform:
    def __init__(self, terms: Terms, group: Group, precision: type) -> None:
        self._modes, self._group = terms.modes, group
        self._size, self._waves = terms.modes.grid.size, len(terms.modes.waves)
        self.dtype: Any = np.result_type(precision, np.float32 if terms.real else np.complex64)
        by_fourier = terms.real and self._waves > _MOST_BY_MATRIX
        self._axis = (_ByFourier if by_fourier else _ByMatrix)(terms, self.dtype)

    def of_voxels(self, by_y: Slab) -> Array:
        """The amplitudes of packed voxels [y, z, x]."""
        return self.to_modes(lambda planes: unpack(by_y.part(planes), self._size))

    def to_modes(self, planes: Callable[[range], Array]) -> Array:
        """`planes` gives the values [y, z, x] at some y of this rank's slab."""
        to_waves, waves = self._axis.to_waves, self._waves
        by_z = self._group.transposed_in_blocks(
            lambda y: to_waves(to_waves(planes(y).astype(self.dtype), 1), 0),
            (self._size, waves, waves),
            self.dtype,
            self._axis.thickness,
        )
        block = np.empty((len(by_z), waves, waves), self.dtype)

        def finish(at: slice) -> None:
            block[at] = to_waves(by_z[at], 0)

        threads.each(finish, self._runs(len(by_z)))
        return block if self._modes.group is self._group else self._group.joined(block, waves)

    def add_waves(self, block: Array, field: Floats, out: Floats) -> None:
        """Set `out` to the field [y, z, x] plus the waves that have these amplitudes."""
        to_positions, first = self._axis.to_positions, self._modes.layers.start
        by_y = self._group.transposed_in_blocks(
            lambda z: to_positions(block[z.start - first : z.stop - first], 0),
            (self._waves, self._size, self._waves),
            self.dtype,
            self._axis.thickness,
        )

        def add(at: slice) -> None:
            np.add(field[at], to_positions(to_positions(by_y[at], 0), 1).real, out=out[at])

        threads.each(add, self._runs(len(by_y)))

    def _runs(self, planes: int) -> list[slice]:
        step = self._axis.thickness
        return [slice(first, first + step) for first in range(0, planes, step)]
