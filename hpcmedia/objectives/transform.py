"""From voxels to the block of constrained modes and back, by matrix products.

Few modes are wanted, so this beats a full FFT. Each plane is transformed by the same product
whichever rank takes it, which keeps the result independent of their number.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hpcmedia.core.arrays import Floats
from hpcmedia.objectives.terms import Terms
from hpcmedia.parallel.group import Group


def power(amplitudes: NDArray[Any]) -> Floats:
    return (
        amplitudes.real**2 + amplitudes.imag**2 if amplitudes.dtype.kind == "c" else amplitudes**2
    )


class Transform:
    def __init__(self, terms: Terms, group: Group, precision: DTypeLike) -> None:
        forward, modes = terms.basis(), terms.modes
        self.dtype = np.result_type(precision, np.complex64 if forward.dtype.kind == "c" else "f")
        backward = forward.conj().T / modes.grid.form_factor(modes.waves) ** 2
        self._forward = forward.astype(self.dtype)
        self._backward = np.ascontiguousarray(backward, self.dtype)
        self._group = group

    def to_modes(self, voxels: NDArray[Any]) -> NDArray[Any]:
        matrix = self._forward
        waves, size = matrix.shape
        planes = np.empty((size, waves, waves), self.dtype)
        for z in self._group.slab(size):
            np.matmul(matrix @ voxels[z].astype(self.dtype), matrix.T, out=planes[z])
        self._group.share(planes)
        by_y = np.empty((waves, waves, waves), self.dtype)
        for y in self._group.slab(waves):
            np.matmul(matrix, planes[:, y], out=by_y[y])
        self._group.share(by_y)
        return np.ascontiguousarray(by_y.swapaxes(0, 1))

    def added_to(self, field: Floats, amplitudes: NDArray[Any]) -> Floats:
        """A new field: the given one, plus the waves that have these amplitudes."""
        matrix = self._backward
        size, waves = matrix.shape
        planes = (matrix @ amplitudes.reshape(waves, -1)).reshape(size, waves, waves)
        total = np.empty_like(field)
        for z in self._group.slab(size):
            np.add(field[z], (matrix @ (planes[z] @ matrix.T)).real, out=total[z])
        self._group.share(total)
        return total
