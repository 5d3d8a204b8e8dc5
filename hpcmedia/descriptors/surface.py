"""The voxel faces between the two phases."""

from collections.abc import Sequence

from hpcmedia.core.arrays import Mask, Medium
from hpcmedia.descriptors.pairs import unlike_share


def face_rates(
    medium: Medium, periodic: bool, mask: Mask | None = None, sides: Sequence[float] = ()
) -> list[float]:
    """Faces between unlike voxels, per length along each axis. Both must be inside the mask."""
    return [
        unlike_share(medium, axis, 1, periodic, mask) / side
        for axis, side in enumerate(sides or [1.0] * medium.ndim)
    ]
