"""One leg of a run, from claiming its output to keeping its result or its checkpoint."""

import contextlib
import socket
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from hpcmedia.core.errors import InputError, Stopped
from hpcmedia.io.atomic import check_writable, remove_leftovers
from hpcmedia.io.hdf5 import CHECKPOINT, RESULT
from hpcmedia.io.runs import writing
from hpcmedia.io.runs.checkpoints import Checkpoints, output_of
from hpcmedia.io.runs.lock import locked
from hpcmedia.io.runs.results import load, result_of, write_result
from hpcmedia.io.runs.states import contents_of, read_voxels
from hpcmedia.objectives.spectrum import judge
from hpcmedia.parallel.layout import Layout
from hpcmedia.parallel.team import Team
from hpcmedia.parallel.world import World
from hpcmedia.records.result import Result
from hpcmedia.records.settings import Settings
from hpcmedia.records.state import State
from hpcmedia.run import memory
from hpcmedia.run.interrupts import Interrupts
from hpcmedia.run.loop import finished, run
from hpcmedia.run.opening import Opening, open_for_construct, open_for_resume
from hpcmedia.run.replicas import Replicas, schedule_of
from hpcmedia.run.report import Report, position


@dataclass
class Job:
    world: World
    output: Path | None
    interrupts: Interrupts
    verbose: bool

    def __post_init__(self) -> None:
        self.report = Report(self.verbose and self.world.rank == 0)

    def construct(self, settings: Settings, force: bool) -> Result:
        def open_run() -> Opening:
            if not isinstance(settings, Settings):
                raise InputError(f"construct takes hpcmedia.Settings(...), not {settings!r}")
            if self.output is None and settings.walltime is not None:
                raise InputError("a wall time needs an output, to keep the checkpoint beside")
            memory.check_fits(settings.size, memory.bytes_per_rank(settings.size, 1), 1)
            return open_for_construct(
                settings, self.output, force, self.world.size, self.report.say
            )

        return self._carry_out(open_run)

    def resume(self, **limits: Any) -> Result:
        output = self.output
        assert output is not None
        return self._carry_out(lambda: open_for_resume(output, limits, self.report.say))

    def _carry_out(self, open_run: Callable[[], Opening]) -> Result:
        world = self.world
        with world.failing_together(), contextlib.ExitStack() as stack:
            stack.callback(self.report.close)
            # One thread a rank: no core is oversubscribed, and sums keep their order.
            stack.enter_context(threadpool_limits(1))
            world.on_root(lambda: self._claim_output(stack))
            opening = world.on_root(open_run)
            state = opening.state
            stopped = finished(state, schedule_of(state))
            if stopped and opening.source is not None and opening.source == self.output:
                return self._already_finished(opening.source, state, stopped)
            layout = Layout(world.size, len(state.progress.ladder.holders))
            self._take_replicas(opening, layout)
            with world.team(layout.team_of(world.rank)) as team:
                self.report.opening(state, str(layout), self._describe_checkpoints(state))
                self._run(state, team, layout)
                return self._finish(state, team)

    def _claim_output(self, stack: contextlib.ExitStack) -> None:
        if self.output is not None:
            check_writable(self.output)
            if output_of(self.output) != self.output:
                raise InputError(f"{self.output} is a checkpoint's name; choose another output")
            stack.enter_context(locked(self.output, self.report.say))
            check_writable(Checkpoints(self.output).previous)
            remove_leftovers(self.output)

    def _already_finished(self, path: Path, state: State, stopped: str) -> Result:
        result = replace(
            self.world.on_root(lambda: load(path)), settings=state.settings, stopped=stopped
        )
        self.report.say(f"{path} is already finished, and was left as it is")
        self.report.summary(result, path)
        if state.settings.tol is None and stopped == "stalled":
            self.report.say("to go deeper, give a --tol below that error")
        return result

    def _take_replicas(self, opening: Opening, layout: Layout) -> None:
        world, state, source = self.world, opening.state, opening.source
        own, size = layout.replicas_of(world.rank), state.problem.size
        hosts = world.gather_everywhere(socket.gethostname())
        needed = memory.bytes_per_rank(size, len(own), state.problem)
        world.on_each(lambda: memory.check_fits(size, needed, hosts.count(hosts[world.rank])))
        shells = int((state.problem.shell_counts > 0).sum())
        layout.check(shells, fixed_replicas=source is not None or bool(state.settings.ladder))
        if source is not None:
            world.on_each(lambda: read_voxels(source, state, own))
        elif self.output is not None:
            world.on_root(Checkpoints(self.output).remove)
        if opening.start is not None:
            state.media = {replica: opening.start.copy() for replica in own}

    def _describe_checkpoints(self, state: State) -> str:
        if self.output is None:
            return "none, as there is no output"
        checkpoints, way = Checkpoints(self.output), "through one rank"
        if checkpoints.are_collective(self.world):
            way = "by all ranks with parallel HDF5 (mpio)"
        return f"{checkpoints.newest}, every {state.settings.checkpoint_every:g} s, written {way}"

    def _run(self, state: State, team: Team, layout: Layout) -> None:
        replicas = Replicas(state, self.world, team, layout.replicas_of(self.world.rank))
        cause = run(
            state,
            replicas,
            self.world,
            self.interrupts,
            self.report,
            lambda: self._try_saving(state, team),
        )
        if cause is not None:
            self._save(state, team)
            raise Stopped(
                f"stopped by {cause} at {position(state)}, with error "
                f"{state.progress.best_error:.3g}; repeat the command, or run "
                f"`hpcmedia resume {self.output}`"
            )

    def _save(self, state: State, team: Team) -> None:
        if self.output is not None:
            Checkpoints(self.output).write(contents_of(state, CHECKPOINT, team), self.world)

    def _try_saving(self, state: State, team: Team) -> None:
        """A full disk may be freed in time, so the run goes on."""
        try:
            self._save(state, team)
        except InputError as error:
            self.report.say(f"warning: {error}; any earlier checkpoint still stands")

    def _finish(self, state: State, team: Team) -> Result:
        contents = writing.gathered(contents_of(state, RESULT, team), self.world)

        def conclude() -> Result:
            medium: Any = contents.arrays["medium"]
            stopped = finished(state, schedule_of(state))
            result = result_of(state, medium, judge(state.problem, medium), stopped)
            if self.output is not None:
                write_result(self.output, contents, result)
                Checkpoints(self.output).remove()
            return result

        try:
            result = self.world.on_root(conclude)
        except InputError as error:
            self._try_saving(state, team)
            raise InputError(f"{error}; mend that and repeat the command") from None
        self.report.summary(result, self.output)
        return result
