"""A medium's spectrum against its target, from a full FFT that shares nothing with the kernels."""

import math
from collections.abc import Callable

import numpy as np
from numpy import fft

from hpcmedia.core.arrays import Array, Floats, Packed
from hpcmedia.core.grid import Grid, folded, ratio
from hpcmedia.core.packing import unpack
from hpcmedia.objectives.objective import Objective
from hpcmedia.objectives.terms import ModeTerms
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.slab import Slab
from hpcmedia.records.modes import Modes
from hpcmedia.records.result import Evaluation, Spectrum


def evaluate(objective: Objective, voxels: Packed, group: Group) -> Evaluation:
    """`voxels` is this rank's slab along z."""
    grid, modes, target = objective.grid, objective.modes, objective.target
    per_mode, within_pi = (
        isinstance(objective.terms, ModeTerms),
        grid.wavenumbers <= math.pi + 1e-12,
    )
    free = np.where(within_pi, grid.counts, 0) - modes.class_counts
    free[0] = 0
    up_to_kmax, above, layers = _sums_by_shell(modes, voxels, group, keep_layers=per_mode)
    if per_mode:
        block = _block(modes, layers)
        inside: Floats = np.bincount(grid.shells, modes.sum_by_class(block)).astype(float)
        values, above = objective.terms.of(block), above + (up_to_kmax - inside)
    else:
        inside = up_to_kmax
        values = ratio(inside[1 : modes.shell_count + 1], modes.shell_counts)
    wanted = np.where(modes.class_counts > 0, np.nan, target.density)
    if target.voxelised:
        wanted = wanted * ratio(grid.form_sums, grid.counts)
    return Evaluation(
        objective.error(values),
        objective.paper_energy(values),
        _by_shell(grid, modes.class_counts, target.by_class, inside),
        _by_shell(grid, free, wanted * free, above),
    )


def _densities(grid: Grid, voxels: Packed, group: Group) -> Callable[[int], Floats]:
    """χ̃ on the half transform, for an FFT index along z of this rank's slab."""
    size, half, full = grid.size, np.arange(grid.size // 2 + 1), folded(grid.size)
    by_y = Slab.even(voxels, size, group).transposed()
    by_z = group.transposed(
        lambda y: fft.rfft2(unpack(by_y.plane(y), size) - 0.5), (size, size, len(half)), complex
    )
    form = np.outer(grid.form_factor(full), grid.form_factor(half)) ** 2 / size**3

    def density(z: int) -> Floats:
        layer = fft.fft(by_z[z - group.slab(size).start], axis=0)
        return (layer.real**2 + layer.imag**2) * (form * grid.form_factor(full[z]) ** 2)

    return density


def _sums_by_shell(
    modes: Modes, voxels: Packed, group: Group, keep_layers: bool
) -> tuple[Floats, Floats, dict[int, Floats]]:
    """Over the modes up to K*, and over those from there to π; and the half block's layers."""
    grid, size, waves = modes.grid, modes.grid.size, modes.waves
    half, full = np.arange(size // 2 + 1), folded(size)
    in_layer, shells = (half[:, None] ** 2 + half**2).ravel(), grid.shells[-1] + 1
    # The half transform leaves out each mode's mirror image, except on its edge planes.
    copies = np.where((half == 0) | (2 * half == size), 1, 2)
    labels = grid.shells.copy()
    for edge in (0, modes.last_class, grid.last_class(math.pi)):
        labels[edge + 1 :] += shells
    density_at, layers = _densities(grid, voxels, group), {}

    def sums(z: int) -> Array:
        density = density_at(z)
        if keep_layers and full[z] <= waves.max():
            layers[z] = density[np.ix_(waves, waves[waves >= 0])]
        quarter = density[: len(half)].copy()
        quarter[1 : (size + 1) // 2] += density[: size // 2 : -1]
        return np.bincount(
            labels[full[z] ** 2 :].take(in_layer), (quarter * copies).ravel(), 4 * shells
        )

    rows = threads.each(sums, group.slab(size))
    _, up_to_kmax, above, _ = group.exact_sum(np.reshape(rows, (-1, 4 * shells))).reshape(4, -1)
    return (
        up_to_kmax,
        above,
        {z: v for part in group.gather_everywhere(layers) for z, v in part.items()},
    )


def _block(modes: Modes, layers: dict[int, Floats]) -> Floats:
    waves, size = modes.waves, modes.grid.size
    place = {int(n) % size: index for index, n in enumerate(waves)}
    mirrored, block = np.array([place[-n % size] for n in waves]), np.empty((len(waves),) * 3)
    for layer, n in zip(block, waves, strict=True):
        layer[:, waves >= 0] = layers[n % size]
        layer[:, waves < 0] = layers[-n % size][np.ix_(mirrored, -waves[waves < 0])]
    return block


def _by_shell(grid: Grid, counts: Floats, targets: Floats, achieved: Floats) -> Spectrum:
    """`counts` and `targets` are sums by |n|², and `achieved` by shell."""
    used = counts > 0
    shells = grid.shells[used]
    present = np.flatnonzero(np.bincount(shells))
    modes, k, target = (
        np.bincount(shells, sums[used])[present]
        for sums in (counts, grid.wavenumbers * counts, targets)
    )
    means = (each / modes for each in (k, target, achieved[present]))
    return Spectrum(present, modes.astype(np.int64), *means)
