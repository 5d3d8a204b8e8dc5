"""One command's part of a run, from claiming its output to keeping a result or a checkpoint."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from hpcmedia.core.arrays import Array
from hpcmedia.core.console import shell_word
from hpcmedia.core.errors import InputError
from hpcmedia.core.notes import warning
from hpcmedia.io.hdf5 import CHECKPOINT, RESULT
from hpcmedia.io.runs import schema, writing
from hpcmedia.io.runs.checkpoints import Checkpoints
from hpcmedia.io.runs.reading import read_parts
from hpcmedia.objectives.evaluation import evaluate
from hpcmedia.parallel import threads
from hpcmedia.parallel.layout import Layout
from hpcmedia.parallel.world import World
from hpcmedia.records.result import Evaluation, Result
from hpcmedia.records.state import State
from hpcmedia.run import advice, loop, media, memory, wording
from hpcmedia.run.clock import Clock
from hpcmedia.run.interrupts import Interrupts
from hpcmedia.run.new_run import Opening
from hpcmedia.run.output import claimed, rescue, warn_if_unshared, write_result
from hpcmedia.run.report import Report
from hpcmedia.run.restart import open_for_construct, open_for_resume
from hpcmedia.run.results import in_file, in_memory, result_of
from hpcmedia.stages import plan
from hpcmedia.stages.replicas import Replicas
from hpcmedia.stages.stage import Stage
from hpcmedia.targets.building import build_target


@dataclass
class Job:
    """gather: whether every rank gets the result's medium, or it stays in the output."""

    world: World
    output: Path | None
    interrupts: Interrupts
    report: Report
    gather: bool = True

    @cached_property
    def _checkpoints(self) -> Checkpoints:
        assert self.output is not None
        return Checkpoints(self.output)

    def construct(self, settings: Any, force: bool, build: Any = build_target) -> Result:
        def open_run() -> Opening:
            if self.output is None and settings.walltime is not None:
                raise InputError("a wall time needs an output, to keep the checkpoint beside")
            memory.check_possible(settings.size, self.world.size)
            ranks, say = self.world.size, self.report.say
            return open_for_construct(settings, self.output, force, ranks, say, build)

        return self._carry_out(open_run)

    def resume(self, **limits: Any) -> Result:
        output = self.output
        assert output is not None
        return self._carry_out(lambda: open_for_resume(output, limits, self.report.say))

    def _carry_out(self, open_run: Callable[[], Opening]) -> Result:
        world, output = self.world, self.output
        with contextlib.ExitStack() as stack:
            stack.callback(self.report.close)
            if output is not None:
                warn_if_unshared(world, output, self.report.say)
                world.on_root(lambda: stack.enter_context(claimed(output, self.report.say)))
            opening = self._open(open_run)
            state, source = opening.state, opening.source
            if source and source == output and (end := world.on_root(lambda: plan.outcome(state))):
                return self._already_finished(source, state, end)
            layout = Layout(world.size, len(state.progress.ladder.holders))
            layout.check(fixed_replicas=source is not None or bool(state.settings.ladder))
            memory.check_fits(state.settings.size, memory.bytes_per_rank(state, layout), world)
            with world.group(layout.group_of(world.rank)) as group:
                replicas = Replicas(state, world, group, layout.replicas_of(world.rank))
                self._take_media(opening, replicas)
                self.report.opening(
                    state, layout.describe(threads.count()), self._describe_checkpoints(state)
                )
                self.report.notes(advice.on_layout(state, layout) if source is None else ())
                return self._finish(self._run(replicas))

    def _open(self, open_run: Callable[[], Opening]) -> Opening:
        """Only rank 0 keeps the medium from --start."""
        opened: list[Opening] = []

        def without_start() -> Opening:
            opened.append(open_run())
            return replace(opened[0], start=None)

        shared = self.world.on_root(without_start)
        return opened[0] if opened else shared

    def _already_finished(self, path: Path, state: State, stopped: str) -> Result:
        planes = self.world.slab(state.planes)
        best = media.stored_best(path, state, planes, self.world)
        kept = media.stored_indices(path, planes, self.world) if state.labels else best
        evaluation, _ = read_parts(path, schema.read_evaluation, self.world)
        if evaluation is None:
            evaluation = evaluate(Replicas(state).objective, best, self.world)
        result = self._result(state, kept, evaluation, stopped)
        self.report.already_finished(state, result, path)
        self.report.likeness(state, result)
        return result

    def _take_media(self, opening: Opening, replicas: Replicas) -> None:
        if opening.source is not None:
            media.restore(replicas, opening.source)
            return
        if self.output is not None:
            self.world.on_root(partial(self._checkpoints.clear, self.report.say))
        media.begin(replicas, opening.start)

    def _describe_checkpoints(self, state: State) -> str | None:
        if self.output is None or self.world.size == 1:
            return None
        newest, way = self._checkpoints.newest, "through one rank"
        if self._checkpoints.is_collective(self.world):
            way = "by all ranks with parallel HDF5 (mpio)"
        return f"{newest}, every {state.settings.checkpoint_every:g} s, written {way}"

    def _run(self, replicas: Replicas) -> Stage:
        state, output = replicas.state, self.output
        settings: Any = state.settings
        limits = settings.walltime, settings.checkpoint_every
        stage, cause = loop.run(
            plan.remaining_stages(replicas),
            Clock(self.world, self.interrupts, *limits, state.progress.seconds),
            lambda stage: self.report.progress(state, stage),
            self._try_saving,
        )
        if cause is None:
            return stage
        assert output is not None
        write = partial(Checkpoints.write, contents=_contents(stage, CHECKPOINT), world=self.world)
        stopped = self.interrupts.stopped(
            f"stopped by {cause} at {wording.of_progress(state, stage)}; repeat the command, or "
            f"run `hpcmedia resume {shell_word(output)}`"
        )
        try:
            write(self._checkpoints)
        except InputError as error:
            if (place := rescue(output, lambda to: write(Checkpoints(to)), self.world)) is None:
                raise
            command = f"hpcmedia resume {shell_word(place)}"
            raise InputError(f"{error}; to go on, run `{command}`") from None
        raise stopped

    def _try_saving(self, stage: Stage) -> bool:
        """A full disk may be freed in time, so the run goes on."""
        try:
            if self.output is not None:
                self._checkpoints.write(_contents(stage, CHECKPOINT), self.world)
        except InputError as error:
            self.report.say(warning(f"{error}; any earlier checkpoint still stands"))
            return False
        return True

    def _finish(self, stage: Any) -> Result:
        state, world = stage.replicas.state, self.world
        best, kept = media.share_of_best(stage.replicas)
        if state.target.structure and state.progress.rounds:
            from hpcmedia.stages.twin.stage import renew_verdict

            renew_verdict(state, world.joined(best, state.planes))
        contents = _contents(stage, RESULT)
        memory.give_back()
        evaluation = evaluate(stage.objective, best, world)
        result = self._result(state, kept, evaluation, stage.outcome())
        if self.output is not None:
            contents = schema.with_result(contents, result)
            write = partial(write_result, contents=contents, world=world)
            try:
                write(self.output)
            except InputError as error:
                place = None if self._try_saving(stage) else rescue(self.output, write, world)
                cure = "mend that and repeat the command"
                raise InputError(
                    f"{error}; {f'the medium is in {place}' if place else cure}"
                ) from None
        self.report.summary(state, result, self.output)
        self.report.likeness(state, result)
        return result

    def _result(self, state: State, kept: Array, evaluation: Evaluation, stopped: str) -> Result:
        """`kept` is this rank's share, among all ranks, of what `in_memory` takes."""
        if self.output is not None and not self.gather:
            return result_of(state, in_file(self.output), evaluation, stopped, lazy=True)
        whole = in_memory(self.world.joined(kept, state.planes), state)
        return result_of(state, whole, evaluation, stopped, lazy=self.world.size > 1)


def _contents(stage: Stage, kind: str) -> writing.Contents:
    state = stage.replicas.state
    state.stage = stage.save()
    return schema.contents_of(state, kind, stage.replicas.group)
