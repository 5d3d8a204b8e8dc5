"""The half transform of a whole box, in blocks that threads share.

The blocks follow from the shape alone. With scipy's workers, rounding might follow their number.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from hpcmedia.core.arrays import Complexes, Floats
from hpcmedia.parallel import threads


def to_modes(field: Floats) -> Complexes:
    modes = np.empty(
        (*field.shape[:2], field.shape[2] // 2 + 1), np.result_type(field, np.complex64)
    )
    threads.filled(modes, lambda at: fft.rfft2(field[at]))
    return _along_z(fft.fft, modes, modes)


def to_field(modes: Complexes | Floats, box: tuple[int, ...]) -> Floats:
    planes = _along_z(fft.ifft, modes, np.empty(modes.shape, np.result_type(modes, np.complex64)))
    return threads.filled(
        np.empty(box, planes.real.dtype), lambda at: fft.irfft2(planes[at], box[1:])
    )


def _along_z(
    transform: Callable[..., Complexes], values: Complexes | Floats, out: Complexes
) -> Complexes:
    threads.filled(out.swapaxes(0, 1), lambda at: transform(values[:, at], axis=0).swapaxes(0, 1))
    return out
