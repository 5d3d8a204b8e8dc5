"""A medium's spectrum against its target, from a full FFT that shares nothing with the kernels."""

import math

import numpy as np
from scipy import fft

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.core.grid import Grid, ratio
from hpcmedia.core.modes import Modes
from hpcmedia.objectives.objective import Objective
from hpcmedia.records.result import Evaluation, Spectrum


def evaluate(objective: Objective, medium: Medium) -> Evaluation:
    grid, modes, target = objective.grid, objective.modes, objective.target
    block, everywhere = _power(modes, medium)
    inside = modes.sum_by_class(block)
    free = np.where(grid.wavenumbers <= math.pi * (1 + 1e-12), grid.counts, 0) - modes.class_counts
    free[0] = 0
    wanted = np.where(modes.class_counts > 0, np.nan, target.density)
    if target.voxelised:
        wanted = wanted * ratio(grid.form_sums, grid.counts)
    values = objective.terms.of(block)
    return Evaluation(
        objective.error(values),
        objective.paper_energy(values),
        _by_shell(grid, modes.class_counts, target.by_class, inside),
        _by_shell(grid, free, wanted * free, everywhere - inside),
    )


def _power(modes: Modes, medium: Medium) -> tuple[Floats, Floats]:
    """χ̃ on the block, and its sum over each |n|². Working by planes halves the memory."""
    size, grid, waves = modes.grid.size, modes.grid, modes.waves
    half = np.arange(size // 2 + 1)
    full = np.minimum(np.arange(size), size - np.arange(size))
    mean = np.count_nonzero(medium) / medium.size
    transform = np.empty((size, size, len(half)), complex)
    for z in range(size):
        transform[z] = fft.rfft2(medium[z] - mean)
    transform = fft.fft(transform, axis=0, overwrite_x=True)

    in_plane = (full[:, None] ** 2 + half**2).ravel()
    form = np.outer(grid.form_factor(full), grid.form_factor(half)) ** 2 / medium.size
    # The half transform leaves out each mode's mirror image, except on its edge planes.
    copies = np.where((half == 0) | (2 * half == size), 1, 2)
    sums, block = np.zeros(len(grid.counts)), np.empty((len(waves),) * 3)
    place = {int(n) % size: index for index, n in enumerate(waves)}
    ahead = waves >= 0
    for z, plane in enumerate(transform):
        density = (plane.real**2 + plane.imag**2) * (form * grid.form_factor(full[z]) ** 2)
        added = np.bincount(in_plane, (density * copies).ravel())
        sums[full[z] ** 2 :][: len(added)] += added
        if z in place:
            block[place[z]][:, ahead] = density[np.ix_(waves, waves[ahead])]
            block[place[-z % size]][:, ~ahead] = density[np.ix_(-waves, -waves[~ahead])]
    return block, sums


def _by_shell(grid: Grid, counts: Floats, targets: Floats, achieved: Floats) -> Spectrum:
    """The arguments are sums by |n|²."""
    used = counts > 0
    shells = grid.shells[used]
    present = np.unique(shells)
    modes = np.bincount(shells, counts[used])[present]
    k, target, value = (
        np.bincount(shells, sums[used])[present] / modes
        for sums in (grid.wavenumbers * counts, targets, achieved)
    )
    return Spectrum(present, modes.astype(np.int64), k, target, value)
