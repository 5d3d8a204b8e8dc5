"""The area of the interface per unit volume."""

import numpy as np

from hpcmedia.core.arrays import Mask, Medium
from hpcmedia.descriptors.pairs import unlike_share

# Voxel faces overstate a smooth surface by ⟨|nx| + |ny| + |nz|⟩, over its normals n.
STAIRCASE = 1.5


def face_rates(medium: Medium, periodic: bool, mask: Mask | None = None) -> list[float]:
    """Faces between unlike voxels, per step along each axis. Both must be inside the mask."""
    return [unlike_share(medium, axis, 1, periodic, mask) for axis in range(medium.ndim)]


def voxel_face_area(medium: Medium, periodic: bool, mask: Mask | None = None) -> float:
    """Faces between unlike voxels, per voxel. A slice stands for an isotropic volume."""
    return 3 * float(np.mean(face_rates(medium, periodic, mask)))
