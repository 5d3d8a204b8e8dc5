"""FFTs within the planes of a stack, whose bits do not depend on how planes are stacked.

An FFT takes several rows at a time in vector registers, and may round the rows that are left over
in another way. So a plane with many rows has a call of its own, and thin planes go together, with
rows of zeros added until none is left over.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Array

# The most numbers in any processor's vector.
_LANES = 16


def is_thin(rows: int) -> bool:
    return rows < _LANES


def along(transform: Callable[..., Array], planes: Array, axis: int, *size: int) -> Array:
    """One of numpy's or scipy's transforms, along axis 1 or 2 of the stack."""
    if not is_thin(planes.shape[3 - axis]):
        if len(planes) == 1:
            return transform(planes, *size, axis=axis)
        return _plane_by_plane(transform, planes, axis, size)
    stack = planes if axis == 2 else planes.mT
    count, length = stack.shape[0] * stack.shape[1], stack.shape[2]
    rows = np.zeros((-(-count // _LANES) * _LANES, length), planes.dtype)
    rows[:count].reshape(stack.shape)[...] = stack
    result = transform(rows, *size)[:count].reshape(*stack.shape[:2], -1)
    return result if axis == 2 else result.mT


def _plane_by_plane(transform: Callable[..., Array], planes: Array, axis: int, size: Any) -> Array:
    # Along the middle axis, numpy does so itself.
    if axis == 1 and transform.__module__.startswith("numpy"):
        return transform(planes, *size, axis=1)
    return np.stack([transform(plane, *size, axis=axis - 1) for plane in planes])
