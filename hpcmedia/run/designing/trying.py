"""Building and measuring the media of a search. What is known already is not measured again."""

import contextlib
import json
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from hpcmedia.analysis.solution_notes import CLOSED, STEPPED, UNRESOLVED
from hpcmedia.core.checks import as_list
from hpcmedia.core.errors import HpcmediaWarning, InputError, Stopped
from hpcmedia.core.notes import Note, warning, warnings_in
from hpcmedia.descriptors import power
from hpcmedia.io.runs.design_files import Folder
from hpcmedia.models import AnalyticModel
from hpcmedia.parallel.world import World
from hpcmedia.records.designed import MeasuredValue
from hpcmedia.records.image_options import ImageOptions
from hpcmedia.records.result import Result
from hpcmedia.records.settings import Settings
from hpcmedia.records.sizes import Size, sides_of
from hpcmedia.run.designing import boxes
from hpcmedia.run.designing.asking import Wish
from hpcmedia.run.interrupts import WALL_TIME, Interrupts
from hpcmedia.run.job import Job
from hpcmedia.run.new_run import Build
from hpcmedia.run.report import Report
from hpcmedia.run.shared_target import SharedTarget
from hpcmedia.run.solving.asking import Asked, task_of
from hpcmedia.run.solving.job import SolveJob
from hpcmedia.targets.building import build_target
from hpcmedia.transport.spreadability import excess_of_box

# The first is the default of `solve`, which so gives the very same numbers.
_TOLERANCE, _ROUGH_TOLERANCE = 1e-3, 0.05
# From so many voxels on, a try is long enough to show its own progress.
_LONG = 192**3
# The value of `solve --property` for each.
_SOLVED_AS = {"permeability": "flow", "tortuosity": "diffusion"}


@dataclass
class Workshop:
    """All methods are collective. Without a folder, nothing is written."""

    wish: Wish
    world: World
    interrupts: Interrupts
    walltime: float | None
    checkpoint_every: float | None
    verbose: bool
    folder: Folder | None = None
    known: dict[str, MeasuredValue] = field(default_factory=dict)
    _latest: dict[Any, tuple[dict[str, Any], Result]] = field(default_factory=dict)

    def measure(self, settings: dict[str, Any], name: str, rough: bool) -> MeasuredValue:
        key = json.dumps([name, rough, settings], sort_keys=True)
        if key not in self.known:
            self.known[key] = self._measured(settings, name, rough)
            if folder := self.folder:
                self.world.on_root(lambda: folder.write(self.known))
        return self.known[key]

    def has_costly_tries(self) -> bool:
        return any(not json.loads(key)[1] and not self.known[key].refusal for key in self.known)

    def build(self, settings: dict[str, Any], target: Build = build_target) -> Result:
        size = settings["size"]
        if size not in self._latest or self._latest[size][0] != settings:
            path, quiet = self._file_of(settings), Report(False, False)
            limits = {"walltime": self.walltime, "checkpoint_every": self.checkpoint_every}
            # A finished medium is taken as it is, and a damaged checkpoint is passed over.
            force = self.world.on_root(lambda: bool(path and not path.exists()))
            with self._stoppable("building"):
                job = Job(self.world, path, self.interrupts, quiet, gather=False)
                result = job.construct(Settings(**settings, **limits), force, target)
            self._latest[size] = settings, result
        return self._latest[size][1]

    def _file_of(self, settings: dict[str, Any]) -> Path | None:
        return None if self.folder is None else self.folder.medium(settings)

    def _measured(self, settings: dict[str, Any], name: str, rough: bool) -> MeasuredValue:
        # Rank 0 lays out the target once, to see whether it is refused and to build from it.
        target = SharedTarget()
        try:
            self.world.on_root(lambda: boxes.complaints(settings, target))
        except InputError as error:
            return MeasuredValue(refusal=str(error))
        if rough and isinstance(self.wish.model, AnalyticModel):
            # Annealing would only polish the spectrum, and in a small box it can take long.
            settings = settings | {"rounds": 0}
        result, time = self.build(settings, target), self.wish.time
        if name == "excess":
            return self.world.on_root(lambda: _excess_of(result, time or 0))
        tolerance = _ROUGH_TOLERANCE if rough else _TOLERANCE
        task = task_of(_SOLVED_AS[name], self.wish.axis, None, tolerance, None)
        path = self._file_of(settings)
        output = path and path.with_suffix(".vti")
        limits = self.walltime, self.checkpoint_every
        asked = Asked(task, output, *limits, fields=False, force=True, numbers_only=True)
        size = settings["size"]
        verbose = self.verbose and math.prod(sides_of(size)) >= _LONG
        job = SolveJob(self.world, self.interrupts, asked, verbose)
        with self._stoppable("solving"):
            solution = job.solve(path or result, ImageOptions())
        return self.world.on_root(lambda: _from_solution(name, solution, self.wish, size))

    @contextlib.contextmanager
    def _stoppable(self, activity: str) -> Iterator[None]:
        """Only the warnings about the medium that is kept matter, and those come at the end."""
        self.interrupts.spent = self.interrupts.elapsed
        try:
            with warnings.catch_warnings(action="ignore", category=HpcmediaWarning):
                yield
        except Stopped:
            signals = self.world.gather_everywhere(self.interrupts.received)
            raise self.interrupts.stopped(
                f"stopped by {next(filter(None, signals), WALL_TIME)} while {activity} "
                "a try; repeat the command to go on"
            ) from None


def _from_solution(name: str, solution: dict[str, Any], wish: Wish, size: Size) -> MeasuredValue:
    """The tortuosity is the smooth one, which `solve` tells users to quote."""
    is_flow = name == "permeability"
    solved, tree = (name, solution) if is_flow else ("diffusivity", solution["smooth"])
    axes = [axis for axis, steps in solution["iterations"][solved].items() if steps is not None]
    by_axis = {axis: tree[name][axis] for axis in axes}
    errors = list(filter(None, tree["grid_error"][solved].values()))
    return MeasuredValue(
        _mean(by_axis.values()),
        by_axis,
        None if is_flow else _mean(solution[name][axis] for axis in axes),
        _mean(errors),
        _mean(filter(None, solution["throat_width"][solved].values())),
        list(_warnings(solution["notes"], _finer(wish, size, max(errors, default=0)))),
    )


def _finer(wish: Wish, size: Size, error: float) -> str:
    """The error falls about as the number of voxels across a throat to the power −0.7."""
    factor = math.ceil(2 * (min(error, 0.3) / 0.09) ** 1.4) / 2
    box = "--size " + " ".join(str(round(factor * side)) for side in as_list(size))
    if wish.square_metres and wish.a is None:
        return f"{box} should resolve them"
    lengths = "voxels {:g} times smaller" if wish.voxel_size else "an a {:g} times longer"
    return f"{lengths.format(factor)}, in {box}, should resolve them"


def _warnings(notes: list[str], cure: str) -> Iterator[str]:
    """Those of `solve`, in so far as they suit a design."""
    for note in map(Note, notes):
        if note.kind == UNRESOLVED:
            yield note.with_cure(cure)
        elif note.kind == CLOSED:
            yield warning(note)
        elif note.is_warning and note.kind != STEPPED:
            yield note


def _mean(values: Iterable[float | None]) -> float | None:
    listed: list[Any] = list(values)
    return fmean(listed) if listed and None not in listed else None


def _excess_of(result: Result, time: float) -> MeasuredValue:
    """As in `analyze`, one rank takes the whole medium."""
    medium = result.medium
    spectrum = power.periodogram(medium, periodic=True)
    octant = power.FoldedPower.of(spectrum, medium.shape, (1.0,) * medium.ndim)
    return MeasuredValue(
        excess_of_box(octant, float(medium.mean()), np.array([time])).item(),
        warnings=list(warnings_in(result.notes)),
    )
