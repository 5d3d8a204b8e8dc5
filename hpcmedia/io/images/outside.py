"""What surrounds a sample in its image, such as the air around a cylindrical core.

Ranks call these together, each with its planes, and all get the same notes.
"""

import math

import numpy as np

from hpcmedia.core.arrays import Mask
from hpcmedia.core.errors import InputError
from hpcmedia.parallel.counting import count
from hpcmedia.parallel.slab import Slab

# Below this side, the corners of an ordinary medium can be uniform by chance.
_SMALLEST_CORE = 32
# A label that fills more of the disc than this would fill the corners anyway.
_COMMON = 0.9
# A larger share of enclosed voxels shows in the porosity's third digit.
_ENCLOSED = 1e-3


def mask_of(name: str, image: Slab, outside: float) -> tuple[Mask | None, tuple[str, ...]]:
    """True inside the sample, or None if nothing is outside; and notes."""
    mask, group = np.ascontiguousarray(image.values != outside), image.group
    share = 1 - count(group, mask) / math.prod(image.shape)
    if share == 1:
        raise InputError(f"all of {name} has the label {outside:.10g}; check --outside and --crop")
    if share == 0:
        return None, (f"no voxel has the label {outside:.10g}, so nothing is outside",)
    notes: tuple[str, ...] = (
        f"label {outside:.10g} is outside ({100 * share:.4g} %), and is skipped",
    )
    middle = image.like(mask).take(() if group.rank else _middle(image))
    enclosed = group.broadcast(0.0 if group.rank else _enclosed(middle.reshape(image.shape[-2:])))
    if enclosed > _ENCLOSED:
        notes += (
            f"warning: that label also covers {100 * enclosed:.2g} % of the sample's interior; if "
            "those voxels are pores, the porosity is too low, and --crop is the way to a true one",
        )
    return mask, notes


def _middle(image: Slab) -> range:
    """Along the first axis: the middle slice of a volume, or all rows of a picture."""
    half = image.length // 2
    return range(half, half + 1) if len(image.shape) == 3 else range(image.length)


def _enclosed(plane: Mask) -> float:
    from scipy import ndimage

    filled = int(np.count_nonzero(ndimage.binary_fill_holes(plane)))
    return 1 - int(np.count_nonzero(plane)) / filled if filled else 0.0


def unmasked_core(image: Slab) -> tuple[str, ...]:
    """A warning if one value fills all that lies around a cylinder along z."""
    if min(image.shape[-2:]) < _SMALLEST_CORE:
        return ()
    y, x = (np.linspace(-1, 1, side) for side in image.shape[-2:])
    group, slices = image.group, image.values
    middle = slices[[z - image.planes.start for z in _middle(image) if z in image.planes]]
    if slices.ndim == 2:
        y, slices, middle = y[image.planes], slices[None], middle[None]
    corners = np.add.outer(y * y, x * x) > 1.1
    label = np.concatenate(group.gather_everywhere(slices.flat[:1]))[0]
    if not all(group.gather_everywhere(all((each[corners] == label).all() for each in slices))):
        return ()
    disc = middle[:, ~corners] == label
    if count(group, disc) > _COMMON * sum(group.gather_everywhere(disc.size)):
        return ()
    return (
        f"warning: label {label:.10g} fills the corners, as around a cylindrical core, and counts "
        f"as a phase; give --outside {label:.10g} if it marks nothing else, or else --crop",
    )
