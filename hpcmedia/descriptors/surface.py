"""The area of the interface per unit volume."""

import numpy as np

from hpcmedia.core.arrays import Medium

# Voxel faces overstate a smooth surface by ⟨|nx| + |ny| + |nz|⟩, over its normals n.
STAIRCASE = 1.5


def voxel_face_area(medium: Medium, periodic: bool) -> float:
    """Faces between unlike voxels, per voxel. A slice stands for an isotropic volume."""
    rates = []
    for axis in range(medium.ndim):
        layers = np.moveaxis(medium, axis, 0)
        unlike, pairs = np.count_nonzero(layers[1:] != layers[:-1]), layers[1:].size
        if periodic:
            unlike, pairs = unlike + np.count_nonzero(layers[0] != layers[-1]), medium.size
        rates.append(unlike / pairs)
    return 3 * float(np.mean(rates))
