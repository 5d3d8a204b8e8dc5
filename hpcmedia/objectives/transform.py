"""From voxels to the block of constrained modes and back, by matrix products.

Few modes are wanted, so this beats a full FFT. Each plane is transformed by the same product
whichever rank takes it, which keeps the result independent of their number.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hpcmedia.core.arrays import Floats
from hpcmedia.objectives.problem import Problem
from hpcmedia.parallel.team import Team


def basis(problem: Problem) -> NDArray[Any]:
    """[wave, position]: orthonormal waves times the form factor, so that χ̃ = |amplitude|².

    Matching modes needs exp(−ikx). A shell's sum is the same in any basis, so matching shells
    uses the cheaper real one: cos for n ≥ 0 and sin for n < 0.
    """
    n, size = problem.waves[:, None], problem.size
    angle = problem.grid.step * (n * np.arange(size) % size)
    if problem.per_mode:
        waves = np.exp(-1j * angle)
    else:
        waves = np.where(n < 0, np.sin(-angle), np.cos(angle))
    return waves * (problem.grid.form_factor(n) / np.linalg.norm(waves, axis=1, keepdims=True))


def power(amplitudes: NDArray[Any]) -> Floats:
    return (
        amplitudes.real**2 + amplitudes.imag**2 if amplitudes.dtype.kind == "c" else amplitudes**2
    )


class Transform:
    def __init__(self, problem: Problem, team: Team, precision: DTypeLike) -> None:
        self.dtype = np.result_type(precision, np.complex64 if problem.per_mode else np.float32)
        forward = basis(problem)
        backward = forward.conj().T / problem.grid.form_factor(problem.waves) ** 2
        self._forward = forward.astype(self.dtype)
        self._backward = np.ascontiguousarray(backward, self.dtype)
        self._team = team

    def to_modes(self, voxels: NDArray[Any]) -> NDArray[Any]:
        matrix = self._forward
        waves, size = matrix.shape
        planes = np.empty((size, waves, waves), self.dtype)
        for z in self._team.slab(size):
            np.matmul(matrix @ voxels[z].astype(self.dtype), matrix.T, out=planes[z])
        self._team.share(planes)
        by_y = np.empty((waves, waves, waves), self.dtype)
        for y in self._team.slab(waves):
            np.matmul(matrix, planes[:, y], out=by_y[y])
        self._team.share(by_y)
        return np.ascontiguousarray(by_y.swapaxes(0, 1))

    def added_to(self, field: Floats, amplitudes: NDArray[Any]) -> Floats:
        """A new field: the given one, plus the waves that have these amplitudes."""
        matrix = self._backward
        size, waves = matrix.shape
        planes = (matrix @ amplitudes.reshape(waves, -1)).reshape(size, waves, waves)
        total = np.empty_like(field)
        for z in self._team.slab(size):
            np.add(field[z], (matrix @ (planes[z] @ matrix.T)).real, out=total[z])
        self._team.share(total)
        return total
