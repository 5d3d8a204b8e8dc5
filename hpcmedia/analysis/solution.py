"""The solved properties of a sample, as a tree of plain values that is its own JSON."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hpcmedia.analysis import solution_notes as wording
from hpcmedia.analysis.analysis_tree import AXES
from hpcmedia.core.arrays import Medium
from hpcmedia.core.errors import InputError
from hpcmedia.core.masks import cross_sections
from hpcmedia.parallel.world import World
from hpcmedia.transport.solvers.driving import Direction, Experiment, Solved
from hpcmedia.transport.solvers.properties import Properties

DARCY = 9.869233e-13

# Each property's potential and flux.
FIELDS = {
    "diffusivity": ("concentration", "flux"),
    "conductivity": ("potential", "current"),
    "permeability": ("pressure", "velocity"),
}
# A masked sample is a plug along an axis if no cross-section is below this share of their mean.
PLUG = 0.9
# Peak bytes for a conducting voxel, and for any voxel on any rank; measured, with a tenth to spare.
_BYTES = {"diffusivity": 100, "conductivity": 150, "permeability": 450}
_BYTES_EVERYWHERE = 8


@dataclass(frozen=True)
class Task:
    """`names` are keys of FIELDS; `axis` is one of AXES, or None for all that the sample has."""

    names: tuple[str, ...]
    axis: str | None
    conductivities: tuple[float, float] | None
    tolerance: float
    keep_fields: bool

    def bytes_needed(self, labels: Medium, ranks: int) -> float:
        """On rank 0."""
        pores = labels.size - np.count_nonzero(labels)
        most = max(_BYTES[n] * (labels.size if n == "conductivity" else pores) for n in self.names)
        fields = self.keep_fields * 16 * (1 + len(self.names) * (1 if self.axis else labels.ndim))
        return most / ranks + (_BYTES_EVERYWHERE + fields) * labels.size


def solve_sample(
    labels: Medium,
    periodic: bool,
    task: Task,
    world: World,
    progress: Callable[[str, float], None],
    crop: str,
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The tree, in voxel units, and rank 0's fields.

    Labels are 0 for pores, 1 for solid and 2 outside. `crop` is the flag for a box inside.
    """
    names = AXES[: labels.ndim][::-1]
    pores, volume = int(np.count_nonzero(labels == 0)), int(np.count_nonzero(labels <= 1))
    if periodic and pores == labels.size and "permeability" in task.names:
        raise InputError(
            "a periodic medium without solid has an infinite permeability; check --phase, or ask "
            "for --property diffusion"
        )
    axes, notes = _axes(labels, names, task.axis, crop)
    experiment = Experiment(
        labels.shape, periodic, volume, axes, task.tolerance, world, task.keep_fields
    )
    properties = Properties(labels, experiment)
    solvers: dict[str, Callable[..., Solved]] = {
        "diffusivity": properties.diffusion,
        "conductivity": partial(properties.conduction, task.conductivities or (1.0, 0.0)),
        "permeability": properties.flow,
    }

    def tell(name: str, axis: int, error: float) -> None:
        progress(f"{name} along {names[axis]}", error)

    solved = {name: solvers[name](partial(tell, name)) for name in task.names}
    crossings = properties.pore_crossings
    connected = {names[a]: int(np.count_nonzero(crossings & 1 << a)) / volume for a in axes}
    tree = _tree(solved, names, pores / volume) | {
        "connected_porosity": dict.fromkeys(AXES) | connected,
        "periodic": periodic,
        "shape": list(labels.shape),
        "conductivities": list(task.conductivities or (1.0, 0.0)),
        "tol": task.tolerance,
    }
    failures = wording.failures(solved, names, task.tolerance)
    notes = [
        *wording.conditions(labels, periodic, "permeability" in solved),
        *notes,
        *wording.cautions(solved, names, connected),
    ]
    fields = {
        f"{field}_{names[axis]}": values
        for name, each in solved.items()
        for axis, direction in each.directions.items()
        for field, values in zip(FIELDS[name], (direction.potential, direction.flux), strict=True)
        if values is not None
    }
    return tree | {"converged": not failures, "notes": notes + failures}, fields


def with_units(tree: dict[str, Any], voxel_size: float | None) -> dict[str, Any]:
    if voxel_size is None:
        return tree | {"voxel_size": None, "physical": None}

    def times(key: str, factor: float) -> Any:
        if isinstance(value := tree[key], dict):
            return {axis: each and each * factor for axis, each in value.items()}
        return value and (np.array(value) * factor).tolist()

    physical = {
        f"{key}{suffix}": times(key, voxel_size**2 / unit)
        for key in ("permeability", "permeability_tensor")
        for suffix, unit in (("", 1), ("_darcy", DARCY))
    }
    return tree | {"voxel_size": voxel_size, "physical": physical}


def _axes(
    labels: Medium, names: tuple[str, ...], wanted: str | None, crop: str
) -> tuple[list[int], list[str]]:
    """The array's axes to drive, x first, and a note on those that a mask rules out."""
    if wanted is not None and wanted not in names:
        raise InputError(f"a 2D image has no {wanted} axis; choose --axis x or --axis y")
    axes = [names.index(name) for name in sorted(names) if wanted in (None, name)]
    if labels.max() <= 1:
        return axes, []
    areas = [cross_sections(labels <= 1, axis) for axis in range(labels.ndim)]
    plugs = [axis for axis, area in enumerate(areas) if area.min() >= PLUG * area.mean()]
    left = wording.listed([names[axis] for axis in axes if axis not in plugs])
    if not left:
        return axes, []
    cause = f"along {left} the sample has no even cross-section from face to face of the box"
    if kept := [axis for axis in axes if axis in plugs]:
        return kept, [f"{cause}, so it is not solved there; {crop} takes a box inside it"]
    other = f"choose --axis {names[plugs[0]]}, or " if plugs else ""
    raise InputError(f"{cause}; {other}take a box inside it with {crop}")


def _tree(solved: dict[str, Solved], names: tuple[str, ...], porosity: float) -> dict[str, Any]:
    def by_axis(name: str, get: Callable[[Direction], float]) -> dict[str, float | None]:
        """Null stands for what was not solved, and for what is infinite."""
        directions = solved[name].directions if name in solved else {}
        found = {names[axis]: get(each) for axis, each in directions.items()}
        return dict.fromkeys(AXES) | {k: v for k, v in found.items() if math.isfinite(v)}

    def resistance(each: Direction) -> float:
        return 1 / each.value if each.value else math.inf

    # Without conductivities the pores have 1 and the solid 0, which is diffusion.
    if "conductivity" not in solved and "diffusivity" in solved:
        solved = solved | {"conductivity": solved["diffusivity"]}
    tree: dict[str, Any] = {
        "porosity": porosity,
        "tortuosity": by_axis("diffusivity", lambda each: porosity * resistance(each)),
        "formation_factor": by_axis("diffusivity", resistance),
    }
    for name in FIELDS:
        tensor = solved[name].tensor if name in solved else None
        tree[name] = by_axis(name, lambda each: each.value)
        tree[f"{name}_tensor"] = None if tensor is None else tensor[::-1, ::-1].tolist()
    return tree | {
        "error": {name: by_axis(name, lambda each: each.error) for name in FIELDS},
        "iterations": {name: by_axis(name, lambda each: each.iterations) for name in FIELDS},
        "throat_width": {name: by_axis(name, lambda each: each.throat) for name in wording.NARROW},
    }
