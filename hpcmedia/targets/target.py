"""What a medium is asked to match, before it is laid on the modes of a box."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from hpcmedia.core.arrays import Floats
from hpcmedia.records.curve import MeasuredCurve
from hpcmedia.records.structure import Structure


@dataclass(frozen=True)
class Target:
    """An isotropic spectral density in voxel units.

    name: one line for people, such as "table debye.csv".
    phi: the volume fraction of phase 1.
    density: χ̃ at an array of wavenumbers in radians per voxel; asked only within `k_range`.
    k_range: where the density is known. Every constrained mode must lie inside.
    voxelised: the density is |J|²/V of a voxel image, so it still lacks the form factor m².
    notes: what the user should be told about how the target was obtained.
    voxel_size: in metres, if the target's source records or implies one.
    kmax: the default K*, if the source knows better than the variance budget.
    The rest are those of `BoxTarget`, which takes them over. `uncertainty.py` gives the tolerance.
    """

    name: str
    phi: float
    density: Callable[[Floats], Floats]
    k_range: tuple[float, float] = (0.0, math.inf)
    voxelised: bool = False
    notes: tuple[str, ...] = ()
    voxel_size: float | None = None
    kmax: float | None = None
    curve: MeasuredCurve | None = None
    summary: dict[str, Any] | None = None
    structure: Structure | None = None
    faces: float | None = None
    tolerance: float | None = None

    def with_notes(self, earlier: Iterable[str]) -> "Target":
        return replace(self, notes=(*earlier, *self.notes))
