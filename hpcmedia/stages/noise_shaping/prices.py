"""What keeps a plane looking like the guide, and joined smoothly to the planes beside it."""

import functools

import numpy as np

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.stages.noise_shaping.guide import Guide
from hpcmedia.stages.noise_shaping.recipe import Recipe

# For leaving a voxel of the plane before with no neighbour of its phase: more than a flip gains.
_ISOLATION = 4.0
# The tilt follows the surplus of faces across z, summed over planes, and never frees any face.
_TILT_GAIN, _MOST_TILT = 1.0, 0.8


class Prices:
    """Left alone, the sweep would make more faces across z than along it.

    tilts: for each plane, the share of the tension that is moved onto the faces across z.
    """

    def __init__(self, guide: Guide, recipe: Recipe, medium: Medium, tilts: Floats) -> None:
        self._guide, self._recipe, self._medium, self._tilts = guide, recipe, medium, tilts
        self._field = functools.lru_cache(3)(guide.plane)

    def cut(self, z: int) -> Medium:
        return (self._field(z) > 0).view(np.uint8)

    def tension(self, z: int) -> float:
        """The price of a face within a plane."""
        return float(self._recipe.tension * (1 - self._tilts[z]))

    def of_ones(self, z: int) -> Floats:
        medium, recipe, last = self._medium, self._recipe, len(self._medium) - 1
        before = medium[z - 1] if z else self._guide.soft_cut(self._field(last))
        after = medium[0] if z == last else self._guide.soft_cut(self._field(z + 1))
        faces = 2 * recipe.tension * (1 + self._tilts[z]) * (1.0 - before - after)
        prices = faces.astype(float) - recipe.price * self._field(z)
        if z > 1:
            alone = before != medium[z - 2]
            for axis in (0, 1):
                unlike = before != np.roll(before, 1, axis)
                alone &= unlike & np.roll(unlike, -1, axis)
            prices[alone] += _ISOLATION * (1 - 2.0 * before[alone])
        return prices

    def learn_from(self, z: int) -> None:
        """Set the next plane's tilt. The faces should divide among the axes as the guide's do."""
        size = len(self._medium)
        if 0 < z < size - 1:
            across, along = _faces(self._medium[z - 1], self._medium[z])
            guide_across, guide_along = _faces(self.cut(z - 1), self.cut(z))
            room = 1 - self._recipe.seam_surplus / size
            surplus = across - room * guide_across * along / max(guide_along, 1)
            tilt = self._tilts[z] + _TILT_GAIN * surplus / max(across, along, size)
            self._tilts[z + 1] = np.clip(tilt, -_MOST_TILT, _MOST_TILT)


def _faces(before: Medium, plane: Medium) -> tuple[int, float]:
    """Across z; and the mean of those across y and x."""
    along = sum(np.count_nonzero(plane != np.roll(plane, 1, axis)) for axis in (0, 1))
    return int(np.count_nonzero(before != plane)), along / 2
