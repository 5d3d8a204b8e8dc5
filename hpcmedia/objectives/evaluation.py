"""A medium's spectrum against its target, from a full FFT that shares nothing with the kernels."""

import math

import numpy as np
from numpy import fft

from hpcmedia.core.arrays import Array, Complexes, Floats, Packed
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


def _planes_transformed(size: int, voxels: Packed, group: Group) -> Array:
    """[nz, y, nx], on the half transform, for this rank's slab of FFT indices along z."""
    by_y, shape = Slab.even(voxels, size, group).transposed(), (size, size, size // 2 + 1)

    def transform(run: range) -> Complexes:
        rows = np.empty((len(run), *shape[1:]), complex)
        # One plane at a time: along the last axis, rounding may depend on the rows beside a row.
        for plane, out in zip(unpack(by_y.part(run), size) - 0.5, rows, strict=True):
            fft.rfft(plane, out=out)
        return fft.fft(rows, axis=1, out=rows)

    return group.transposed_in_blocks(transform, shape, complex, threads.thickness_for(shape[1:]))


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
    by_z, layers = _planes_transformed(size, voxels, group), {}
    form = np.outer(grid.form_factor(full), grid.form_factor(half)) ** 2 / size**3
    rows = np.empty((len(by_z), 4 * shells))

    def add_up(at: slice) -> None:
        amplitudes, own = fft.fft(by_z[at], axis=1, out=by_z[at]), group.slab(size)[at]
        densities = (amplitudes.real**2 + amplitudes.imag**2) * form
        densities *= grid.form_factor(full[own, None, None]) ** 2
        quarters = densities[:, : len(half)].copy()
        quarters[:, 1 : (size + 1) // 2] += densities[:, : size // 2 : -1]
        for z, density, quarter, row in zip(
            own, densities, quarters * copies, rows[at], strict=True
        ):
            row[:] = np.bincount(labels[full[z] ** 2 :].take(in_layer), quarter.ravel(), len(row))
            if keep_layers and full[z] <= waves.max():
                layers[z] = density[np.ix_(waves, waves[waves >= 0])]

    threads.over(by_z, add_up)
    _, up_to_kmax, above, _ = group.exact_sum(rows).reshape(4, -1)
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
