"""The solved properties of a sample, as a tree of plain values that is its own JSON."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hpcmedia.analysis import solution_notes as wording
from hpcmedia.analysis.analysis_tree import AXES
from hpcmedia.core.errors import InputError
from hpcmedia.parallel import threads
from hpcmedia.parallel.counting import count, outline_of
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World
from hpcmedia.records.solved import Direction, Solved
from hpcmedia.transport.solvers.driving import Experiment, Property
from hpcmedia.transport.solvers.observer import Observer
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
# Peak bytes for a conducting voxel, and for any voxel; measured, with a tenth to spare.
_BYTES = {"diffusivity": 80, "conductivity": 125, "permeability": 260}
_BYTES_EVERYWHERE = 8
# A potential and the three components of its flux.
_FIELD_BYTES = 16
# They are made once the iteration has freed its vectors: at least this for each conducting voxel.
_FREED_BYTES = {"diffusivity": 12, "conductivity": 12, "permeability": 48}


@dataclass(frozen=True)
class Task:
    """`names` are keys of FIELDS; `axis` is one of AXES, or None for all that the sample has."""

    names: tuple[str, ...]
    axis: str | None
    conductivities: tuple[float, float] | None
    tolerance: float


class Problem:
    """A task on a sample, whose labels are 0 for pores, 1 for solid and 2 outside.

    `crop` is the flag for a box inside the sample. All methods but `tree` are collective.
    """

    def __init__(self, labels: Slab, periodic: bool, task: Task, world: World, crop: str) -> None:
        self.task, self.shape, self._world = task, labels.shape, world
        self.names = AXES[: len(self.shape)][::-1]
        self._pores, volume = count(world, labels.values == 0), count(world, labels.values <= 1)
        if periodic and self._pores == math.prod(self.shape) and "permeability" in task.names:
            raise InputError(
                "a periodic medium without solid has an infinite permeability; check --phase, or "
                "ask for --property diffusion"
            )
        masked = volume < math.prod(self.shape)
        axes, notes = _axes(labels if masked else None, self.names, task.axis, crop)
        flow = "permeability" in task.names
        self._notes = wording.conditions(len(self.shape), masked, periodic, flow) + notes
        self.experiment = Experiment(self.shape, periodic, volume, axes, task.tolerance, world)
        self.labels = self.experiment.orientation.turned(labels)
        self._properties = Properties(self.labels, self.experiment)
        self._connected: dict[str, float] = {}

    def identity(self) -> dict[str, Any]:
        """All that the numbers depend on, in plain values. It is the same on any ranks."""
        own = threads.each(lambda plane: hashlib.sha256(plane).digest(), self.labels.values)
        planes = b"".join(self._world.gather_everywhere(b"".join(own)))
        return {
            "medium": hashlib.sha256(planes).hexdigest(),
            "shape": list(self.shape),
            "periodic": self.experiment.periodic,
            "properties": list(self.task.names),
            "axis": self.task.axis,
            "conductivity": self.task.conductivities and list(self.task.conductivities),
            "tol": self.task.tolerance,
        }

    def bytes_needed(self, makes_fields: bool, holds_fields: bool) -> float:
        """On this rank. Ranks share the conducting voxels evenly."""
        names, voxels = self.task.names, math.prod(self.shape)
        own = self.labels.values.size

        def peak(name: str) -> float:
            nodes = (voxels if name == "conductivity" else self._pores) / self._world.size
            fields = makes_fields * _FIELD_BYTES * own - _FREED_BYTES[name] * nodes
            return _BYTES[name] * nodes + max(fields, 0)

        held = holds_fields * voxels * (1 + _FIELD_BYTES * len(names) * len(self.experiment.axes))
        return max(map(peak, names)) + _BYTES_EVERYWHERE * own + held

    def find_connected_pores(self) -> None:
        """This comes before `tree`."""
        experiment, crossings = self.experiment, self._properties.pore_crossings
        for axis in experiment.axes:
            connected = count(self._world, experiment.percolating(crossings, [axis]).values)
            self._connected[self.names[axis]] = connected / experiment.volume

    def left(self, solved: dict[str, Solved]) -> dict[str, list[str]]:
        """The names of the axes that are still to be solved, for each property that has any."""
        left = {
            name: [self.names[a] for a in self.experiment.axes if a not in solved[name].directions]
            for name in self.task.names
        }
        return {name: axes for name, axes in left.items() if axes}

    def solve(self, name: str, solved: Solved, observer: Observer) -> None:
        properties = self._properties
        wanted: dict[str, Callable[[], Property]] = {
            "diffusivity": properties.diffusion,
            "conductivity": partial(properties.conduction, self.task.conductivities or (1.0, 0.0)),
            "permeability": properties.flow,
        }
        self.experiment.run(wanted[name](), solved, observer)

    def tree(self, solved: dict[str, Solved]) -> dict[str, Any]:
        """In voxel units, with whatever is solved so far."""
        task, names, left = self.task, self.names, self.left(solved)
        # The order of the notes is that of the axes, whichever run solved them.
        solved = {
            name: Solved(
                dict(sorted(each.directions.items(), reverse=True)),
                None if name in left else each.tensor,
            )
            for name, each in solved.items()
        }
        failures = wording.failures(solved, names, task.tolerance) + wording.unfinished(left)
        return _tree(solved, names, self._pores / self.experiment.volume) | {
            "connected_porosity": dict.fromkeys(AXES) | self._connected,
            "periodic": self.experiment.periodic,
            "shape": list(self.shape),
            "conductivities": list(task.conductivities or (1.0, 0.0)),
            "tol": task.tolerance,
            "converged": not failures,
            "notes": self._notes + wording.cautions(solved, names, self._connected) + failures,
        }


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
    masked: Slab | None, names: tuple[str, ...], wanted: str | None, crop: str
) -> tuple[list[int], list[str]]:
    """The array's axes to drive, x first, and a note on those that `masked` labels rule out."""
    if wanted is not None and wanted not in names:
        raise InputError(f"a 2D image has no {wanted} axis; choose --axis x or --axis y")
    axes = [names.index(name) for name in sorted(names) if wanted in (None, name)]
    if masked is None:
        return axes, []
    outline = outline_of(masked.like(masked.values <= 1))
    areas = [outline.cross_sections(axis) for axis in range(len(names))]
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
