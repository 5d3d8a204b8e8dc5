"""From the distances between voxels that a file records to one voxel size, or to none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hpcmedia.core.errors import InputError
from hpcmedia.core.units import format_length, parse_length

# Files round their calibration to a few digits.
_SAME_SIDE = 1e-3


@dataclass(frozen=True)
class Spacing:
    """The sides of a voxel along the image's last axes, slowest first. NaN is an unknown side.

    in_metres: false if the file names no unit.
    """

    sides: tuple[float, ...]
    in_metres: bool = True

    @classmethod
    def with_units(cls, sides: Sequence[float], units: Sequence[str]) -> "Spacing":
        try:
            scales = [parse_length(f"1 {unit}") for unit in units]
        except InputError:
            return cls(tuple(sides), in_metres=False)
        return cls(tuple(side * scale for side, scale in zip(sides, scales, strict=True)))

    def agrees_with(self, side: float) -> bool:
        return not any(abs(own - side) > _SAME_SIDE * side for own in self.sides)

    def voxel_size(self, shape: Sequence[int]) -> tuple[float | None, tuple[str, ...]]:
        """In metres, with notes for the user. Axes of one voxel do not count."""
        padded = (*[math.nan] * len(shape), *self.sides)[-len(shape) :]
        sides = [abs(float(side)) for side, n in zip(padded, shape, strict=True) if n > 1]
        known = [side for side in sides if 1e-30 < side < 1e30]
        if not known:
            return None, ()
        if not all(math.isclose(side, known[0], rel_tol=_SAME_SIDE) for side in known):
            listed = " × ".join(format_length(s) if self.in_metres else f"{s:g}" for s in known)
            return None, (
                f"warning: the voxels measure {listed} but are treated as cubes; "
                "resample the image for true distances",
            )
        if not self.in_metres:
            note = f"the file's spacing, {known[0]:g}, has no unit; --voxel-size gives one"
            return None, (note,) * (known[0] != 1)
        if len(known) < len(sides):
            return None, (
                f"the file gives a pixel size, {format_length(known[-1])}, but no slice spacing; "
                "--voxel-size sets the size",
            )
        return float(f"{known[0]:.7g}"), ()
