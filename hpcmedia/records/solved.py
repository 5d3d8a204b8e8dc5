"""The numbers of a `solve`, and how far it has come. Axes are those of the array."""

import math
from dataclasses import dataclass, field
from typing import Any

from hpcmedia.core.arrays import Floats


@dataclass(frozen=True)
class Direction:
    """The mean flux for a unit gradient along one axis, and its estimated relative error.

    `throat` is the width, in voxels, of the passages that resist the most. `smooth` is the value
    with the steps of the walls corrected for. `grid_error` is the relative error that the voxels
    are likely to cause, and `side_cost` the share of the permeability that is likely lost to the
    sample's no-slip sides. Each of these three is None where it was not measured.
    """

    value: float = 0.0
    error: float = 0.0
    iterations: int = 0
    throat: float = math.inf
    smooth: float | None = None
    grid_error: float | None = None
    side_cost: float | None = None


@dataclass
class Solved:
    """One property's finished directions.

    Only a periodic medium that is solved along all axes has a tensor, which fills up as they end.
    `smooth_tensor` is to it what a direction's `smooth` is to its value.
    """

    directions: dict[int, Direction] = field(default_factory=dict)
    tensor: Floats | None = None
    smooth_tensor: Floats | None = None


@dataclass(frozen=True)
class Underway:
    """The direction that is being iterated, and the state of its `Stopping`."""

    name: str
    axis: int
    stopping: dict[str, float]


@dataclass(frozen=True)
class StoredField:
    """An array in the file of fields. `kind` is VTK's name for its type."""

    name: str
    kind: str
    components: int
    size: int
    checksum: int


@dataclass
class SolveState:
    """`problem` holds the sample's digest and all else that the numbers depend on."""

    problem: dict[str, Any]
    solved: dict[str, Solved] = field(default_factory=dict)
    underway: Underway | None = None
    fields: list[StoredField] = field(default_factory=list)
    seconds: float = 0.0
