"""The paper's kernel at its best: every trial updates every mode, with phases from tables."""

from typing import Any

import numpy as np
from numba import njit
from scipy import fft

from hpcmedia.core.arrays import Medium
from hpcmedia.objectives.objective import Objective


class PerTrial:
    """It keeps one of each pair ±k, in order of shell, so that its inner loop is a plain sum."""

    def __init__(self, objective: Objective, medium: Medium) -> None:
        size = objective.grid.shape[0]
        n = objective.modes.waves[0][np.array(np.nonzero(objective.modes.classes))]
        n = n[:, np.array([size**2, size, 1]) @ n > 0]
        shells = objective.grid.shells[(n**2).sum(axis=0)]
        n = n[:, np.argsort(shells, kind="stable")]
        bounds = np.append(0, np.cumsum(np.bincount(shells)[1:]))
        form = objective.grid.form_factor(n, 0).prod(axis=0) ** 2 / size**3
        self._arguments = (
            medium.reshape(-1),
            np.exp(-1j * objective.grid.step * np.outer(np.arange(size), np.arange(size))),
            (n % size).astype(np.uint16),
            bounds,
            form / np.repeat(np.diff(bounds), np.diff(bounds)),
            objective.wanted,
        )
        self._modes = np.stack([fft.fftn(medium)[tuple(n)]] * 2)

    def run(self, trials: int, temperature: float) -> float:
        """Return the paper's energy."""
        return float(_trials(*self._arguments, self._modes, trials, temperature))


@njit(fastmath=True)
def _trials(
    voxels: Any,
    phases: Any,
    n: Any,
    bounds: Any,
    weights: Any,
    targets: Any,
    modes: Any,
    trials: int,
    temperature: float,
) -> float:
    size, energy, now = len(phases), 1e300, 0
    for _ in range(trials):
        one = zero = np.random.randint(len(voxels))  # noqa: NPY002
        while not voxels[one]:
            one = np.random.randint(len(voxels))  # noqa: NPY002
        while voxels[zero]:
            zero = np.random.randint(len(voxels))  # noqa: NPY002
        az, ay, ax = phases[one // size**2], phases[one // size % size], phases[one % size]
        bz, by, bx = phases[zero // size**2], phases[zero // size % size], phases[zero % size]
        old, new, proposed = modes[now], modes[1 - now], 0.0
        for shell in range(len(targets)):
            total = 0.0
            for i in range(np.uint64(bounds[shell]), np.uint64(bounds[shell + 1])):
                z, y, x = n[0, i], n[1, i], n[2, i]
                value = old[i] + bz[z] * by[y] * bx[x] - az[z] * ay[y] * ax[x]
                new[i] = value
                total += weights[i] * (value.real**2 + value.imag**2)
            proposed += (total - targets[shell]) ** 2
        if proposed < energy - temperature * np.log(np.random.random()):  # noqa: NPY002
            voxels[one], voxels[zero], energy, now = 0, 1, proposed, 1 - now
    modes[1 - now] = modes[now]
    return energy
