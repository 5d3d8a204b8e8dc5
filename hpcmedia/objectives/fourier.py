"""FFTs within the planes of a stack, whose bits do not depend on how planes are stacked.

An FFT takes several rows at a time in vector registers, and may round the rows that are left over
in another way. So a plane with many rows has a call of its own, and thin planes go together, with
rows of zeros added until none is left over.
"""

from collections.abc import Callable

import numpy as np

from hpcmedia.core.arrays import Array

# The most numbers in any processor's vector.
_LANES = 16


def is_thin(rows: int) -> bool:
    return rows < _LANES


def along(
    transform: Callable[..., Array], planes: Array, axis: int, *size: int, out: Array | None = None
) -> Array:
    """One of numpy's or scipy's transforms, along axis 1 or 2. Only numpy's take `out`."""
    rows, into = planes.shape[3 - axis], {} if out is None else {"out": out}
    if is_thin(rows):
        result = _padded(transform, planes if axis == 2 else planes.mT, size)
        if out is None:
            return result if axis == 2 else result.mT
        (out if axis == 2 else out.mT)[...] = result
        return out
    # Along the middle axis, numpy takes one plane at a time anyway.
    if len(planes) == 1 or rows % _LANES == 0 or (axis == 1 and out is not None):
        return transform(planes, *size, axis=axis, **into)
    if out is None:
        return np.stack([transform(plane, *size, axis=axis - 1) for plane in planes])
    for plane, result in zip(planes, out, strict=True):
        transform(plane, *size, out=result)
    return out


def _padded(transform: Callable[..., Array], planes: Array, size: tuple[int, ...]) -> Array:
    count = planes.shape[0] * planes.shape[1]
    rows = np.zeros((-(-count // _LANES) * _LANES, planes.shape[2]), planes.dtype)
    rows[:count].reshape(planes.shape)[...] = planes
    return transform(rows, *size)[:count].reshape(*planes.shape[:2], -1)
