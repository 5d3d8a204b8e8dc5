"""One leg of a run, from claiming its output to keeping its result or its checkpoint."""

import contextlib
import socket
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from hpcmedia.core.errors import InputError, Stopped
from hpcmedia.io.atomic import check_writable, remove_leftovers, replacing
from hpcmedia.io.hdf5 import CHECKPOINT, RESULT, open_file
from hpcmedia.io.runs import schema, writing
from hpcmedia.io.runs.checkpoints import Checkpoints, output_of
from hpcmedia.io.runs.lock import locked
from hpcmedia.objectives.evaluation import evaluate
from hpcmedia.parallel.layout import Layout
from hpcmedia.parallel.world import World
from hpcmedia.records.result import Result
from hpcmedia.records.state import State
from hpcmedia.run import loop, memory
from hpcmedia.run.clock import Clock
from hpcmedia.run.interrupts import Interrupts
from hpcmedia.run.report import Report
from hpcmedia.run.restart import Opening, open_for_construct, open_for_resume
from hpcmedia.run.results import read_result, result_of
from hpcmedia.stages import plan
from hpcmedia.stages.replicas import Replicas
from hpcmedia.stages.stage import Stage


@dataclass
class Job:
    world: World
    output: Path | None
    interrupts: Interrupts
    verbose: bool

    def __post_init__(self) -> None:
        self.report = Report(self.world.rank == 0, self.verbose)

    def construct(self, settings: Any, force: bool) -> Result:
        def open_run() -> Opening:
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
        with contextlib.ExitStack() as stack:
            stack.callback(self.report.close)
            # One thread a rank: no core is oversubscribed, and sums keep their order.
            stack.enter_context(threadpool_limits(1))
            world.on_root(lambda: self._claim_output(stack))
            opening = world.on_root(open_run)
            state, source = opening.state, opening.source
            if source and source == self.output and (stopped := plan.outcome(state)):
                return self._already_finished(source, state, stopped)
            layout = Layout(world.size, len(state.progress.ladder.holders))
            with world.group(layout.group_of(world.rank)) as group:
                replicas = Replicas(state, world, group, layout.replicas_of(world.rank))
                self._take_replicas(opening, layout, replicas)
                self.report.opening(state, str(layout), self._describe_checkpoints(state))
                return self._finish(self._run(replicas))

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
            self.world.on_root(lambda: read_result(path)), settings=state.settings, stopped=stopped
        )
        self.report.say(f"{path} is already finished, and was left as it is")
        self.report.summary(result, path)
        if state.settings.tol is None and stopped == "stalled" and state.progress.rounds:
            self.report.say("to go deeper, give a --tol below that error")
        return result

    def _take_replicas(self, opening: Opening, layout: Layout, replicas: Replicas) -> None:
        world, state, source, own = self.world, opening.state, opening.source, replicas.own
        size, hosts = state.settings.size, world.gather_everywhere(socket.gethostname())
        needed = memory.bytes_per_rank(size, len(own), replicas.objective)
        world.on_each(lambda: memory.check_fits(size, needed, hosts.count(hosts[world.rank])))
        shells = int((state.target.modes.shell_counts > 0).sum())
        layout.check(shells, fixed_replicas=source is not None or bool(state.settings.ladder))

        def read(path: Path) -> None:
            with open_file(path) as file:
                schema.read_replicas(file, state, own)

        if source is not None:
            world.on_each(lambda: read(source))
            return
        if self.output is not None:
            world.on_root(Checkpoints(self.output).remove)
        if opening.start is not None:
            state.media = {replica: opening.start.copy() for replica in own}
        elif state.settings.start == "random":
            state.media = {replica: plan.random_medium(replicas, replica) for replica in own}

    def _describe_checkpoints(self, state: State) -> str:
        if self.output is None:
            return "none, as there is no output"
        checkpoints, way = Checkpoints(self.output), "through one rank"
        if checkpoints.are_collective(self.world):
            way = "by all ranks with parallel HDF5 (mpio)"
        return f"{checkpoints.newest}, every {state.settings.checkpoint_every:g} s, written {way}"

    def _run(self, replicas: Replicas) -> Stage:
        state = replicas.state
        stage, cause = loop.run(
            plan.remaining_stages(replicas),
            Clock(state, self.world, self.interrupts),
            lambda stage: self.report.progress(state, stage.describe()),
            self._try_saving,
        )
        if cause is not None:
            self._save(stage)
            raise Stopped(
                f"stopped by {cause} at {state.position()}, with error "
                f"{state.progress.best_error:.3g}; repeat the command, or run "
                f"`hpcmedia resume {self.output}`"
            )
        return stage

    def _save(self, stage: Stage) -> None:
        if self.output is not None:
            Checkpoints(self.output).write(_contents(stage, CHECKPOINT), self.world)

    def _try_saving(self, stage: Stage) -> None:
        """A full disk may be freed in time, so the run goes on."""
        try:
            self._save(stage)
        except InputError as error:
            self.report.say(f"warning: {error}; any earlier checkpoint still stands")

    def _finish(self, stage: Stage) -> Result:
        state = stage.replicas.state
        contents = writing.gathered(_contents(stage, RESULT), self.world)

        def conclude() -> Result:
            medium: Any = contents.arrays["medium"]
            result = result_of(
                state, medium, evaluate(stage.objective, medium), plan.outcome(state)
            )
            if self.output is not None:
                with replacing(self.output) as temporary:
                    temporary.write_bytes(writing.to_bytes(schema.with_result(contents, result)))
                Checkpoints(self.output).remove()
            return result

        try:
            result = self.world.on_root(conclude)
        except InputError as error:
            self._try_saving(stage)
            raise InputError(f"{error}; mend that and repeat the command") from None
        self.report.summary(result, self.output)
        return result


def _contents(stage: Stage, kind: str) -> writing.Contents:
    state = stage.replicas.state
    state.stage = stage.save()
    return schema.contents_of(state, kind, stage.replicas.group)
