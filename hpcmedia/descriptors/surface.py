"""The area of the interface per unit volume."""

import numpy as np

from hpcmedia.core.arrays import Mask, Medium

# Voxel faces overstate a smooth surface by ⟨|nx| + |ny| + |nz|⟩, over its normals n.
STAIRCASE = 1.5


def voxel_face_area(medium: Medium, periodic: bool, mask: Mask | None = None) -> float:
    """Faces between unlike voxels, per voxel. A slice stands for an isotropic volume.

    With a mask, only the faces between two voxels inside it count.
    """
    rates = []
    for axis in range(medium.ndim):
        unlike = medium != np.roll(medium, 1, axis)
        pairs = np.ones(medium.shape, bool) if mask is None else mask & np.roll(mask, 1, axis)
        if not periodic:
            np.moveaxis(pairs, axis, 0)[0] = False
        rates.append(np.count_nonzero(unlike & pairs) / np.count_nonzero(pairs))
    return 3 * float(np.mean(rates))
