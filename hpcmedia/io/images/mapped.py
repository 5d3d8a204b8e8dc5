"""Copying from a mapped file. Every page that is touched counts as the process's memory."""

import mmap
from typing import Any

import numpy as np

# Of the file, so much is in memory at a time.
_SPAN_BYTES = 2**22


def copied(view: np.ndarray) -> np.ndarray:
    """A view may cut across the order of the file, and so touch all of it for a few planes."""
    mapping: Any = view
    while isinstance(mapping, np.ndarray):
        mapping = mapping.base
    values = np.empty(view.shape, view.dtype)
    if not values.size:
        return values
    slowest = int(np.argmax(np.multiply(view.strides, np.greater(view.shape, 1))))
    source, copy = (np.moveaxis(each, slowest, 0) for each in (view, values))
    step = max(_SPAN_BYTES // source.strides[0], 1)
    for at in range(0, len(copy), step):
        copy[at : at + step] = source[at : at + step]
        mapping.madvise(mmap.MADV_DONTNEED)
    return values
