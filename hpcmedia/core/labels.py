"""Between an image's own label values and their places in a list."""

from collections.abc import Sequence

import numpy as np

from hpcmedia.core.arrays import Array, Medium

IMAGEJ_TYPES = ("uint8", "uint16", "int16", "float32")


def narrowest(labels: Sequence[float]) -> Array:
    """In the first type that holds them exactly. ImageJ's types come first."""
    exact = np.array(labels)
    with np.errstate(all="ignore"):
        casts = (exact.astype(name) for name in (*IMAGEJ_TYPES, "int32"))
        return next((cast for cast in casts if cast.tolist() == list(labels)), exact)


def indices_among(labels: Sequence[float], voxels: Array) -> Medium:
    """Each voxel's place among a few rising labels."""
    indices = np.zeros(voxels.shape, np.uint8)
    for label in narrowest(labels)[1:]:
        indices += voxels >= label
    return indices
