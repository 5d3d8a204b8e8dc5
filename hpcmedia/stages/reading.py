"""A medium's modes, energy and error, computed afresh from its voxels."""

from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Packed
from hpcmedia.objectives.objective import Objective
from hpcmedia.objectives.transform import Transform, power, turned
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.slab import Slab


@dataclass(frozen=True)
class Reading:
    """block: this rank's layers of the amplitudes. values: of the objective's terms."""

    block: Array
    values: Floats
    energy: float
    error: float


def read(objective: Objective, voxels: Packed, group: Group) -> Reading:
    """`voxels` is this rank's slab along z."""
    planes = turned(objective.grid, Slab.even(voxels, objective.grid.shape[0], group))
    block = Transform(objective.terms, group, np.float64).of_voxels(planes)
    values = objective.terms.of(power(block))
    return Reading(block, values, objective.energy(values), objective.error(values))
