"""The half transform of a whole box, in blocks that threads share.

The blocks follow from the shape alone. With scipy's workers, rounding might follow their number.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from hpcmedia.core.arrays import Complexes, Floats
from hpcmedia.core.grid import Grid
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group
from hpcmedia.stages.gaussian_field import draw_field

# A stream of random numbers for any counters.
Streams = Callable[..., np.random.Generator]


def to_modes(field: Floats) -> Complexes:
    shape, dtype = (*field.shape[:2], field.shape[2] // 2 + 1), np.result_type(field, np.complex64)
    modes = threads.filled(np.empty(shape, dtype), lambda at: fft.rfft2(field[at]))
    return _along_z(fft.fft, modes, modes)


def to_field(modes: Complexes | Floats, box: tuple[int, ...]) -> Floats:
    planes = _along_z(fft.ifft, modes, np.empty(modes.shape, np.result_type(modes, np.complex64)))
    field = np.empty(box, planes.real.dtype)
    return threads.filled(field, lambda at: fft.irfft2(planes[at], box[1:]))


def wavenumbers(box: tuple[int, ...]) -> tuple[Floats, ...]:
    cycles = fft.fftfreq(box[0]), fft.fftfreq(box[1]), fft.rfftfreq(box[2])
    return np.ix_(*((2 * np.pi * each).astype(np.float32) for each in cycles))


def random_field(spectrum: Floats, box: tuple[int, ...], random: Streams) -> Floats:
    """Of unit variance, with this spectrum but no mean."""
    z, y, x = box
    grid = Grid((z, y, x))
    amplitudes = np.sqrt(np.broadcast_to(spectrum, (z, y, x // 2 + 1)), dtype=np.float32)
    amplitudes[0, 0, 0] = 0
    layers = amplitudes.transpose(grid.block_axes)
    field = draw_field(grid, lambda run: layers[run], random, Group())
    return np.ascontiguousarray(field.transpose(grid.field_axes))


def smoothed(field: Floats, width: float) -> Floats:
    """By a Gaussian of this standard deviation, in the periodic box."""
    modes = to_modes(field)
    for k in wavenumbers(field.shape):
        modes *= np.exp(-((width * k) ** 2) / 2)
    return to_field(modes, field.shape)


def _along_z(
    transform: Callable[..., Complexes], values: Complexes | Floats, out: Complexes
) -> Complexes:
    threads.filled(out.swapaxes(0, 1), lambda at: transform(values[:, at], axis=0).swapaxes(0, 1))
    return out
