"""The solved properties of a sample, as a tree of plain values that is its own JSON."""

import hashlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from hpcmedia.analysis import solution_notes as wording
from hpcmedia.analysis.analysis_tree import AXES
from hpcmedia.analysis.solution_task import Domain, SolveTask
from hpcmedia.analysis.solution_tree import numbers
from hpcmedia.core.errors import InputError
from hpcmedia.parallel import threads
from hpcmedia.parallel.counting import count, outline_of
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World
from hpcmedia.records.solved import Solved
from hpcmedia.transport.solvers.driving import Experiment
from hpcmedia.transport.solvers.near_misses import barely_closed
from hpcmedia.transport.solvers.observer import Observer
from hpcmedia.transport.solvers.properties import Properties
from hpcmedia.transport.solvers.steps import Steps

# The header of a file of fields has room for the conductivities of so many labels.
_MOST_STORED = 24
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
# The factor on the first, by the number of sides of a voxel that are longer than its shortest.
_STRETCHED = (1, 1.5, 1.8)
# A potential and the three components of its flux.
_FIELD_BYTES = 16
# They are made once the iteration has freed its vectors: at least this for each conducting voxel.
_FREED_BYTES = {"diffusivity": 12, "conductivity": 12, "permeability": 48}


class Problem:
    """A task on a domain. All methods but `tree` are collective."""

    def __init__(self, domain: Domain, task: SolveTask, world: World) -> None:
        labels, periodic = domain.labels, domain.periodic
        self.task, self.shape, self.names, self._world = task, labels.shape, domain.axes, world
        self._pores, volume = count(world, labels.values == 0), count(world, labels.values <= 1)
        masked = volume < math.prod(self.shape)
        self._has_pores, self._crop = domain.has_pores, domain.crop if masked else None
        self._sides = dict(zip(self.names[::-1], domain.sides[::-1], strict=True))
        self._finer = domain.finer
        self._check(periodic)
        axes, notes = _axes(labels if masked else None, self.names, task.axis, domain.crop)
        self._notes = [*wording.conditions(domain, task, masked), *notes]
        self.experiment = Experiment(
            self.shape, periodic, volume, axes, task.tolerance, world, domain.sides, task.mirror
        )
        self.labels = self.experiment.orientation.turned(labels)
        self._phases = domain.phases and self.experiment.orientation.turned(domain.phases)
        self._properties = Properties(self.labels, self.experiment)
        self._connected: dict[str, float] = {}

    def _check(self, periodic: bool) -> None:
        mirror = self.task.mirror
        if mirror and self._crop:
            raise InputError(
                "only the flat sides of a box can be mirrors, and this sample has an outside; "
                f"leave out --sides, or take a box inside it with {self._crop}"
            )
        is_empty = self._pores == math.prod(self.shape)
        if is_empty and (periodic or mirror) and "permeability" in self.task.names:
            raise InputError(
                f"a {'periodic medium' if periodic else 'sample between mirrors'} without solid "
                "has an infinite permeability; check --phase, or ask for --property diffusion"
            )

    def identity(self) -> dict[str, Any]:
        """All that the numbers depend on, in plain values. It is the same on any ranks.

        None is what a file means if it lacks the key.
        """
        task, sides = self.task, list(self._sides.values())
        return {
            "medium": self._digest(self.labels),
            "shape": list(self.shape),
            "periodic": self.experiment.periodic,
            "properties": list(task.names),
            "axis": task.axis,
            "conductivity": _stored_conductivities(task),
            "tol": task.tolerance,
            "phases": self._phases and self._digest(self._phases),
            "voxel_sides": sides if max(sides) > 1 else None,
            "sides": "mirror" if task.mirror else None,
            "axes": None if "zyx".endswith(self.names) else self.names,
        }

    def _digest(self, slab: Slab) -> str:
        own = threads.each(lambda plane: hashlib.sha256(plane).digest(), slab.values)
        return hashlib.sha256(b"".join(self._world.gather_everywhere(b"".join(own)))).hexdigest()

    def bytes_needed(self, makes_fields: bool, holds_fields: bool) -> float:
        """On this rank. Ranks share the conducting voxels evenly."""
        names, voxels = self.task.names, math.prod(self.shape)
        own = self.labels.values.size
        factor = _STRETCHED[sum(side > 1 for side in self._sides.values())]

        def peak(name: str) -> float:
            nodes = (voxels if name == "conductivity" else self._pores) / self._world.size
            fields = makes_fields * _FIELD_BYTES * own - _FREED_BYTES[name] * nodes
            return factor * _BYTES[name] * nodes + max(fields, 0)

        held = holds_fields * voxels * (1 + _FIELD_BYTES * len(names) * len(self.experiment.axes))
        return max(map(peak, names)) + _BYTES_EVERYWHERE * own + held

    def find_connected_pores(self) -> None:
        """This comes before `tree`."""
        experiment, labels = self.experiment, self.labels
        if self._has_pores:
            crossings = self._properties.pore_crossings
            for axis in experiment.axes:
                connected = count(self._world, experiment.percolating(crossings, [axis]).values)
                self._connected[self.names[axis]] = connected / experiment.volume
            if not all(self._connected.values()):
                self._look_closer("the pores", labels.like(labels.values == 0), crossings)
        conducts = np.array(list(self.task.by_phase.values())) > 0
        if not conducts.all() and (self._phases or conducts[1]):
            phase = labels.like(np.append(conducts, False)[(self._phases or labels).values])
            self._look_closer("the conducting phase", phase, experiment.crossings(phase))

    def _look_closer(self, what: str, phase: Slab, crossings: Slab) -> None:
        if axes := barely_closed(self.experiment, phase, crossings):
            self._notes.append(wording.near_miss(what, [self.names[axis] for axis in axes]))

    def left(self, solved: dict[str, Solved]) -> dict[str, list[str]]:
        """The names of the axes that are still to be solved, for each property that has any."""
        left = {
            name: [self.names[a] for a in self.experiment.axes if a not in solved[name].directions]
            for name in self.task.names
        }
        return {name: axes for name, axes in left.items() if axes}

    def solve(self, name: str, solved: Solved, observer: Observer) -> None:
        properties, values = self._properties, list(self.task.by_phase.values())
        if name == "permeability":
            wanted = properties.flow()
        elif name == "diffusivity":
            wanted = replace(properties.diffusion(), correction=Steps)
        else:
            wanted = replace(properties.conduction(values, self._phases), correction=Steps)
        self.experiment.run(wanted, solved, observer)

    def tree(self, solved: dict[str, Solved]) -> dict[str, Any]:
        """In voxel units, with whatever is solved so far."""
        task, names, left = self.task, self.names, self.left(solved)
        # The order of the notes is that of the axes, whichever run solved them.
        solved = {
            name: Solved(
                dict(sorted(each.directions.items(), reverse=True)),
                *(() if name in left else (each.tensor, each.smooth_tensor)),
            )
            for name, each in solved.items()
        }
        failures = list(wording.failures(solved, names, task.tolerance, left))
        cautions = wording.cautions(solved, names, self._connected, self._crop, self._finer)
        porosity, periodic = self._pores / self.experiment.volume, self.experiment.periodic
        return {
            "porosity": porosity if self._has_pores else None,
            **numbers(solved, names, porosity),
            "connected_porosity": dict.fromkeys(AXES) | self._connected,
            "periodic": periodic,
            "sides": None if periodic else task.sides or "walls",
            "shape": list(self.shape),
            "voxel_sides": dict.fromkeys(AXES) | self._sides,
            "conductivities": list(task.by_phase.values()),
            "phase_conductivities": dict(task.by_phase),
            "tol": task.tolerance,
            "converged": not failures,
            "notes": [*self._notes, *cautions, *failures],
        }


def _stored_conductivities(task: SolveTask) -> Any:
    values = task.conductivities
    if values is None or not task.has_labels:
        return values and list(values.values())
    digest = hashlib.sha256(str(values).encode()).hexdigest()[:16]
    return values if len(values) <= _MOST_STORED else f"{len(values)} values (digest {digest})"


def _axes(
    masked: Slab | None, names: str, wanted: str | None, crop: str
) -> tuple[list[int], list[str]]:
    """The array's axes to drive, x first, and a note on those that `masked` labels rule out."""
    if wanted is not None and wanted not in names:
        raise InputError(
            f"this 2D image has no {wanted} axis; choose --axis {names[1]} or --axis {names[0]}"
        )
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
