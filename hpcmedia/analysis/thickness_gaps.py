"""Where two media differ in their distributions of local thickness."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpcmedia.analysis.analysis_tree import Analysis
from hpcmedia.core.arrays import Floats
from hpcmedia.core.units import format_length

# A gap between cumulative distributions, which a shift of diameters by this factor does not close.
_GAP, _SHIFT = 0.1, 1.07
# Every limit on a difference is widened by so many standard errors of the two samples.
ERRORS = 3
_PHASE_NAMES = {"phase1": "the solid", "phase2": "the pores"}


def thickness_gaps(first: Analysis, second: Analysis, names: Sequence[str]) -> Iterator[str]:
    """An older run has not kept its source's."""
    both = first, second
    if not all(each.get("local_thickness") for each in both):
        return
    sizes = [each.get("voxel_size") for each in both]
    scales = [1.0, sizes[1] / sizes[0] if sizes[0] and sizes[1] else 1.0]
    # Coarser voxels make sheets look thicker, and round bodies thinner.
    voxels = [
        scale * np.mean([side for side in each["voxel_sides"].values() if side])
        for each, scale in zip(both, scales, strict=True)
    ]
    for phase, mean in first["mean_local_thickness"].items():
        if mean is None or second["mean_local_thickness"][phase] is None:
            continue
        a, b = (_Cumulative.of(each, phase, s) for each, s in zip(both, scales, strict=True))
        blur = 2 * abs(float(voxels[0] - voxels[1]))
        excess, diameter = max(a.excess_over(b, blur), b.excess_over(a, blur))
        if excess > _GAP:
            size = (
                f"{diameter:g} voxels"
                if not all(sizes)
                else format_length(diameter * first["voxel_size"])
            )
            yield (
                f"{a.at(diameter)[0]:.0%} of {_PHASE_NAMES.get(phase, f'label {phase}')} in "
                f"{names[0]} has a local thickness of {size} or more, but {b.at(diameter)[0]:.0%} "
                f"in {names[1]}"
            )


class _Cumulative(NamedTuple):
    """The share of a phase that is at least as thick as each diameter, and its standard error."""

    diameters: Floats
    shares: Floats
    errors: Floats

    @classmethod
    def of(cls, each: Analysis, phase: str, scale: float) -> "_Cumulative":
        curve, errors = each["local_thickness"], each["standard_error"]["local_thickness"]
        return cls(scale * np.array(curve["diameter"]), np.array(curve[phase]), errors[phase])

    def at(self, diameters: Any) -> tuple[Any, Any]:
        shares, errors = (np.interp(diameters, self.diameters, y) for y in self[1:])
        return shares, errors

    def excess_over(self, other: "_Cumulative", blur: float) -> tuple[float, float]:
        """The most by which this share is greater, beyond chance, and at which diameter."""
        shares, errors = other.at(self.diameters / _SHIFT - blur)
        excess = self.shares - shares - ERRORS * np.hypot(self.errors, errors)
        return float(excess.max()), float(self.diameters[excess.argmax()])
