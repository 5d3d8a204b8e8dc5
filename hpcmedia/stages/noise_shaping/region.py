"""The ellipsoid of wavevectors that is to hold no power, as seen from one plane across z."""

import numpy as np

from hpcmedia.core.arrays import Floats, Integers, Mask
from hpcmedia.core.grid import folded
from hpcmedia.parallel.group import Group
from hpcmedia.stages.noise_shaping.choice import Lengths
from hpcmedia.stages.noise_shaping.columns import Columns
from hpcmedia.stages.noise_shaping.disc import BOUNDARY, Disc

Shape = tuple[int, int, int]

# The modes below this share of K weigh up to so much more. They are few, so that costs little;
# they rule transport at long times; and in the seam, fine moves barely reach them.
_SMALL_K, _SMALL_K_BOOST = 0.25, 12.0


class Region:
    """shape, lengths: the box's sides, and a, along z, y and x, in voxels.

    disc: the plane's modes that have any constrained mode above them. Only these need feedback.
    depths: how many each has; k = 0 counts as one.
    columns: those modes along z, divided among the ranks of the group.
    """

    def __init__(self, shape: Shape, lengths: Lengths, group: Group) -> None:
        self.shape, self.lengths, self.group, self.planes = shape, lengths, group, shape[0]
        self.disc = Disc(shape[1:], (lengths[1], lengths[2]), 1.0)
        self.columns = Columns(len(self.disc), self.planes, group)
        self._along_z = (folded(self.planes) * (lengths[0] / self.planes)) ** 2
        room = BOUNDARY - self.disc.squared_radii
        self.depths: Integers = np.searchsorted(np.sort(self._along_z), room, "right")

    def squared_radii(self, in_plane: Floats) -> Floats:
        """[..., nz, mode]: (k/K)² along the columns above some modes of a plane."""
        return self._along_z[:, None] + in_plane[..., None, :]

    def inside(self, depths: Integers, waves: Integers | slice = slice(None)) -> Mask:
        """[..., nz, mode]: which modes are constrained, in columns of these depths."""
        depths = depths[..., None, :]
        return (2 * folded(self.planes)[waves, None] <= depths) & (depths > 0)


def small_k_weight(squared_radii: Floats) -> Floats:
    return 1 + _SMALL_K_BOOST * np.exp(-squared_radii / _SMALL_K**2)
