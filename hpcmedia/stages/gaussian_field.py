"""Drawing a Gaussian random field. It is indexed [y, z, x], and each rank has a slab of y."""

import math
from collections.abc import Callable

import numpy as np
from numpy import fft

from hpcmedia.core.arrays import Complexes, Floats
from hpcmedia.core.grid import folded, ratio
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.stages.field_spectra import Layers


def draw_field(
    target: BoxTarget,
    spectrum: Layers,
    random: Callable[[int], np.random.Generator],
    group: Group,
) -> Floats:
    """Unit variance, with fixed amplitudes and random phases: closer than Gaussian amplitudes."""
    size, waves_at = target.grid.size, folded(target.grid.size)
    half, edges = size // 2 + 1, [0, size // 2][: 2 - size % 2]
    # Where a mode's mirror image is in the half transform too, a real field needs opposite phases.
    turns = random(size).random((size, size, len(edges)), np.float32)
    turns -= np.roll(turns[::-1, ::-1], 1, (0, 1))

    def layers(run: range) -> Complexes:
        amplitudes = np.sqrt(spectrum(run).astype(np.float32)).take(waves_at, axis=1)
        angles, modes = np.empty_like(amplitudes), np.empty(amplitudes.shape, np.complex64)
        for place, (z, stream) in enumerate([(z, random(z)) for z in run]):
            stream.random(dtype=np.float32, out=angles[place])
            _steer(amplitudes[place], target, z)
        angles[..., edges] = turns[run]
        angles *= np.float32(2 * math.pi)
        np.multiply(amplitudes, np.cos(angles), out=modes.real)
        np.multiply(amplitudes, np.sin(angles), out=modes.imag)
        return fft.ifft(modes, axis=1)

    thickness = threads.thickness_for((size, size))
    by_y = group.transposed_in_blocks(layers, (size, size, half), np.complex64, thickness)
    field, squares = np.empty((len(by_y), size, size), np.float32), np.empty((len(by_y), 1))

    def finish(at: slice) -> None:
        # One plane at a time: along the last axis, rounding may depend on the rows beside a row.
        for plane, modes in zip(field[at], fft.ifft(by_y[at], axis=1), strict=True):
            fft.irfft(modes, size, out=plane)
        squares[at, 0] = np.mean(field[at] ** 2, axis=2).mean(axis=1)

    threads.over(field, finish)
    deviation = math.sqrt(group.exact_sum(squares)[0] / size) or 1
    threads.over(field, lambda at: np.divide(field[at], deviation, out=field[at]))
    return field


def _steer(amplitudes: Floats, target: BoxTarget, z: int) -> None:
    """Give a layer the directions of an anisotropic target."""
    if target.directional is None or target.stealthy:
        return
    waves = target.modes.waves
    for layer in np.flatnonzero(waves % target.grid.size == z):
        classes, wanted = target.modes.classes[layer], target.directional[layer]
        shape = np.where(classes > 0, ratio(wanted, target.density[classes]), 1)
        amplitudes[np.ix_(waves, waves[waves >= 0])] *= np.sqrt(shape[:, waves >= 0])
