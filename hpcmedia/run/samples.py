"""An ensemble: each sample is a serial run, taken by whichever rank falls free."""

import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hpcmedia.core.console import say
from hpcmedia.core.errors import InputError, Stopped
from hpcmedia.core.notes import Note, merged
from hpcmedia.io.atomic import check_writable
from hpcmedia.io.runs.lock import BusyError
from hpcmedia.io.visibility import check_shared
from hpcmedia.parallel.layout import Layout
from hpcmedia.parallel.queue import Queue
from hpcmedia.parallel.world import World
from hpcmedia.records.result import Result
from hpcmedia.records.settings import STARTS, Settings
from hpcmedia.run import advice, memory, wording
from hpcmedia.run.interrupts import WALL_TIME, Interrupts
from hpcmedia.run.job import Job
from hpcmedia.run.new_run import SOURCES, new_run
from hpcmedia.run.output import RESCUED
from hpcmedia.run.report import Report
from hpcmedia.run.restart import OccupiedError
from hpcmedia.run.sample_reports import SampleReport
from hpcmedia.run.shared_target import SharedTarget


@dataclass(frozen=True)
class Member:
    """A finished sample. It can stand wherever a path can."""

    seed: int
    path: Path
    error: float
    converged: bool

    def __fspath__(self) -> str:
        return str(self.path)


def paths_of(pattern: Path, settings: Settings, samples: int) -> dict[int, Path]:
    first = advice.FIRST_SEED if settings.seed is None else settings.seed
    seeds = range(first, (replace(settings, seed=first + samples - 1).seed or 0) + 1)
    try:
        paths = {seed: Path(str(pattern).format(seed=seed)) for seed in seeds}
    except (KeyError, IndexError, ValueError, AttributeError, TypeError):
        paths = {}
    if len(set(paths.values())) < samples:
        raise InputError(
            f"with --samples, the output needs {{seed}} in its name, and no other braces, as in "
            f"'m_{{seed}}.h5' or 'm_{{seed:04}}.h5'; not {pattern}"
        )
    return paths


@dataclass(frozen=True)
class _Finished:
    """table: its comparison with the image that is the target, if any."""

    member: Member
    warnings: list[Note]
    table: list[Note]


@dataclass
class Ensemble:
    world: World
    interrupts: Interrupts
    verbose: bool
    force: bool

    def construct(self, settings: Settings, pattern: Path, samples: int) -> list[Member]:
        """Every rank has the same arguments."""
        world, report = self.world, Report(self.world.rank == 0, self.verbose)
        paths, build = paths_of(pattern, settings, samples), SharedTarget()
        start = None if settings.start in STARTS else settings.start
        inputs = [start, *(getattr(settings, name) for name in SOURCES)]
        check_shared(world, list(paths.values()), inputs)

        def announce() -> tuple[tuple[str, ...], float]:
            """The notes that all samples begin with, and the bytes that one needs."""
            check_writable(paths[min(paths)])
            memory.check_possible(settings.size)
            state = new_run(replace(settings, seed=min(paths)), 1, build).state
            report.opening(state, advice.describe_samples(samples, world.size))
            report.notes(advice.on_samples(samples, world.size))
            layout = Layout(1, len(state.progress.ladder.holders))
            return state.notes, memory.bytes_per_rank(state, layout)

        said, needed = world.on_root(announce)
        build.share(settings, world)
        memory.check_fits(settings.size, needed, world, at_work=samples)
        with self.interrupts.queue(world) as queue:
            outcome = self._take_samples(queue, settings, paths, build)
        parts, errors = zip(*world.gather_everywhere(outcome), strict=True)
        finished = sorted((each for part in parts for each in part), key=lambda f: f.member.seed)
        members = [each.member for each in finished]
        own = [(str(f.member.path), [w for w in f.warnings if w not in said]) for f in finished]
        for line in merged(own, most_named=20):
            report.say(line)
        done = f"{len(members)} of {samples} samples are finished"
        if faults := [str(each) for each in errors if isinstance(each, InputError)]:
            rescued = [each for each in faults[1:] if RESCUED in each]
            raise InputError(f"{'; '.join([faults[0], *rescued])} ({done})")
        if len(members) < samples:
            cause = next(filter(None, errors))
            raise self.interrupts.stopped(f"stopped by {cause}; {done}; repeat the command")
        largest = f"; the largest error is {max(each.error for each in members):.3g}"
        report.say(done + largest * wording.aims_at_error(settings, rounds=0))
        if finished[0].table:
            report.say(f"the table is for the first sample, {members[0].path}")
            for line in finished[0].table:
                report.say(line)
        return members

    def _take_samples(
        self, queue: Queue, settings: Settings, paths: dict[int, Path], build: Any
    ) -> tuple[list[_Finished], InputError | str | None]:
        """This rank's samples, and what stopped it, if anything."""
        finished: list[_Finished] = []
        interrupts, built = self.interrupts, False
        # A rank that was cut off from an earlier run may still be at work on its sample.
        busy, met_busy = deque[int](), set[int]()

        def seeds() -> Iterator[int]:
            first = min(paths)
            while (seed := first + queue.take()) in paths:
                yield seed
            while busy:
                yield busy.popleft()

        waiting = seeds()
        while not (cause := interrupts.cause()) and (seed := next(waiting, None)) is not None:
            late = settings.walltime and interrupts.elapsed > float(settings.walltime)
            if late and (built or seed in met_busy):
                return finished, WALL_TIME
            report = SampleReport(paths[seed], self.verbose)
            job = Job(World(), paths[seed], interrupts, report, gather=False)
            try:
                result = self._build(job, replace(settings, seed=seed), build)
            except Stopped:
                return finished, interrupts.cause() or WALL_TIME
            except BusyError as error:
                if self.verbose and seed not in met_busy:
                    line = f"another run is writing it{error.where}; it is taken up when that ends"
                    say(f"{paths[seed]}: {line}", sys.stdout)
                busy.append(seed)
                met_busy.add(seed)
                interrupts.spent = interrupts.elapsed
                continue
            except InputError as error:
                queue.announce("an error in another sample")
                return finished, error
            interrupts.spent, built = interrupts.elapsed, built or not report.was_finished
            member = Member(seed, paths[seed], result.error, result.converged)
            finished.append(_Finished(member, report.warnings, report.table * (seed == min(paths))))
            if self.verbose:
                ending = "already finished" if report.was_finished else wording.of_ending(result)
                say(f"{paths[seed]}: {ending}", sys.stdout)
        return finished, cause

    def _build(self, job: Job, settings: Settings, build: Any) -> Result:
        """Force spares finished samples, or a requeued job would never get beyond the first few."""
        try:
            return job.construct(settings, False, build)
        except OccupiedError:
            if not self.force:
                raise
        return job.construct(settings, True, build)
