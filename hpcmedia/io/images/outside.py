"""What surrounds a sample in its image, such as the air around a cylindrical core."""

import numpy as np

from hpcmedia.core.arrays import Mask
from hpcmedia.core.errors import InputError

# Below this side, the corners of an ordinary medium can be uniform by chance.
_SMALLEST_CORE = 32
# A label that fills more of the disc than this would fill the corners anyway.
_COMMON = 0.9
# A larger share of enclosed voxels shows in the porosity's third digit.
_ENCLOSED = 1e-3


def mask_of(name: str, values: np.ndarray, outside: float) -> tuple[Mask | None, tuple[str, ...]]:
    """True inside the sample, or None if nothing is outside; and notes."""
    mask = np.ascontiguousarray(values != outside)
    share = 1 - np.count_nonzero(mask) / mask.size
    if share == 1:
        raise InputError(f"all of {name} has the label {outside:.10g}; check --outside and --crop")
    if share == 0:
        return None, (f"no voxel has the label {outside:.10g}, so nothing is outside",)
    notes: tuple[str, ...] = (
        f"label {outside:.10g} is outside ({100 * share:.4g} %), and is skipped",
    )
    from scipy import ndimage

    plane = mask[len(mask) // 2] if mask.ndim == 3 else mask
    filled = int(np.count_nonzero(ndimage.binary_fill_holes(plane)))
    if (enclosed := 1 - np.count_nonzero(plane) / max(filled, 1)) > _ENCLOSED and filled:
        notes += (
            f"warning: that label also covers {100 * enclosed:.2g} % of the sample's interior; if "
            "those voxels are pores, the porosity is too low, and --crop is the way to a true one",
        )
    return mask, notes


def unmasked_core(values: np.ndarray) -> tuple[str, ...]:
    """A warning if one value fills all that lies around a cylinder along z."""
    if min(values.shape[-2:]) < _SMALLEST_CORE:
        return ()
    y, x = np.ix_(*(np.linspace(-1, 1, side) for side in values.shape[-2:]))
    corners = y * y + x * x > 1.1
    planes = values.reshape(-1, *corners.shape)
    label = planes[0, 0, 0]
    if not all((plane[corners] == label).all() for plane in planes):
        return ()
    if np.mean(planes[len(planes) // 2][~corners] == label) > _COMMON:
        return ()
    return (
        f"warning: label {label:.10g} fills the corners, as around a cylindrical core, and counts "
        f"as a phase; give --outside {label:.10g} if it marks nothing else, or else --crop",
    )
