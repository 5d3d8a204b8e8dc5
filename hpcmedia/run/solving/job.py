"""One call of `solve`, from claiming its output to keeping its fields or its checkpoint."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from hpcmedia.analysis.solution import Problem
from hpcmedia.analysis.solution_tree import with_units
from hpcmedia.core.console import say
from hpcmedia.core.errors import InputError, Stopped
from hpcmedia.core.notes import warn, warn_of
from hpcmedia.io.limits import check_memory_of_ranks
from hpcmedia.io.spill import Spill
from hpcmedia.parallel.world import World
from hpcmedia.records.image_options import ImageOptions
from hpcmedia.records.solved import SolveState
from hpcmedia.reports.solution import Solution
from hpcmedia.run.interrupts import Interrupts
from hpcmedia.run.output import claimed, warn_if_unshared
from hpcmedia.run.progress import Convergence
from hpcmedia.run.solving.asking import Asked
from hpcmedia.run.solving.pacing import Pacer, SolveObserver
from hpcmedia.run.solving.restart import Restart, SolveOpening
from hpcmedia.run.solving.sample import Description, read_problem
from hpcmedia.run.solving.stores import CheckpointsOnly, InMemory, OnDisk, Store


class CrowdedError(InputError):
    """The job needs more than its room."""


class SolveJob:
    """Only a job that is one of many has a `room`: the bytes that it may take on each rank."""

    def __init__(
        self,
        world: World,
        interrupts: Interrupts,
        asked: Asked,
        verbose: bool,
        room: float | None = None,
    ) -> None:
        self._is_alone, self._room = room is None, math.inf if room is None else room
        self.has_advanced = False
        self._world, self._interrupts, self._asked = world, interrupts, asked
        self._verbose = verbose and world.rank == 0
        self._opened: tuple[Problem, Description, SolveState] | None = None
        self._restart: Restart | None = None
        self._warn: Callable[[str], None] = warn if world.rank == 0 else lambda note: None

    def solution(self) -> Solution | None:
        """The numbers so far, or None before the sample is known. It is not collective."""
        if self._opened is None:
            return None
        problem, sample, state = self._opened
        tree: dict[str, Any] = {"source": sample.name} | problem.tree(state.solved)
        tree["notes"][:0] = sample.notes
        return Solution(with_units(tree, sample.stamp.voxel_size))

    def solve(self, source: Any, options: ImageOptions) -> Solution:
        world, asked = self._world, self._asked
        with contextlib.ExitStack() as stack:
            if asked.output is not None:
                warn_if_unshared(world, asked.output, self._warn)
                world.on_root(partial(self._claim, asked.output, stack))
            problem, sample = read_problem(source, options, asked, world, self._caution)
            opening = self._open(problem, sample)
            store = self._store(opening.state, sample, stack)
            problem.find_connected_pores()
            self._opened = problem, sample, opening.state
            if opening.source and opening.source == asked.output:
                self._tell(f"{asked.output} is solved already; its numbers follow")
            else:
                try:
                    self._solve_the_rest(problem, opening, store)
                except (Stopped, InputError):
                    self._caution(problem.tree(opening.state.solved)["notes"])
                    raise
            fields = {"fields": store.arrays()} if asked.fields and world.rank == 0 else {}
        self._caution(problem.tree(opening.state.solved)["notes"])
        return Solution((self.solution() or {}) | fields)

    def _caution(self, notes: Iterable[str]) -> None:
        """Those of many files are given together, at the end."""
        if self._world.rank == 0 and self._is_alone:
            warn_of(notes)

    def _claim(self, output: Path, stack: contextlib.ExitStack) -> None:
        stack.enter_context(claimed(output, self._warn))
        # Among many, force spares what is finished, or a requeued run would never get further.
        force = self._asked.force
        self._restart = Restart(output, force, force and self._is_alone, self._warn)

    def _open(self, problem: Problem, sample: Description) -> SolveOpening:
        world, asked = self._world, self._asked
        makes_fields = asked.fields or bool(asked.output and not asked.numbers_only)
        needed = problem.bytes_needed(makes_fields, holds_fields=asked.fields and not world.rank)
        identity = problem.identity() | {"voxel_size": sample.stamp.voxel_size}
        new = SolveState(
            identity, {name: problem.experiment.unsolved() for name in problem.task.names}
        )
        # Before --force clears anything away, but not for a file whose numbers are only read.
        if not world.on_root(lambda: self._restart and self._restart.is_finished(new)):
            if any(world.gather_everywhere(needed > self._room)):
                raise CrowdedError(f"{sample.name} needs more than its share of the memory")
            check_memory_of_ranks(world, f"solving {sample.name}", needed)
        return world.on_root(
            lambda: self._restart.open(new) if self._restart else SolveOpening(new)
        )

    def _store(self, state: SolveState, sample: Description, stack: contextlib.ExitStack) -> Store:
        if self._asked.output is None:
            return InMemory(sample.stamp.shape) if self._asked.fields else Store()
        kind = CheckpointsOnly if self._asked.numbers_only else OnDisk
        store = kind(self._asked.output, state, sample.stamp, self._world, self._warn)
        if self._world.rank == 0:
            stack.callback(store.tidy)
        return store

    def _solve_the_rest(self, problem: Problem, opening: SolveOpening, store: Store) -> None:
        asked, state = self._asked, opening.state
        pacer = Pacer(self._world, self._interrupts, asked, state, store, self._warn)
        pacer.heed_early_signal()
        self.has_advanced = bool(problem.left(state.solved))
        if opening.source and self.has_advanced:
            self._tell(f"resuming from {opening.source}, after {state.seconds:.0f} s")
        elif store.takes_fields:
            store.add("medium", problem.experiment.orientation.pieces([problem.labels]))
        with contextlib.closing(Convergence(asked.task.tolerance, self._verbose)) as show:
            for name in problem.left(state.solved):
                with Spill(asked.output and asked.output.parent) as spill:
                    keeper = SolveObserver(name, problem, opening, store, pacer, spill, show)
                    problem.solve(name, state.solved[name], keeper)
        pacer.note_time()
        store.finish()

    def _tell(self, line: str) -> None:
        if self._verbose:
            say(line, sys.stderr)
