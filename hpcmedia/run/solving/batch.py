"""Many sources in one `solve`. Ranks take a file each, or form one team for each file.

What cannot be dealt out, because not all hosts see it or it is too large for a share of a host's
memory, is then solved by all ranks together.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hpcmedia.analysis.solution_mean import failures, mean_solution
from hpcmedia.core.console import say
from hpcmedia.core.errors import InputError, Stopped
from hpcmedia.core.notes import warn_of
from hpcmedia.io.limits import free_memory
from hpcmedia.io.visibility import is_shared, unshared_folder
from hpcmedia.parallel.world import World
from hpcmedia.records.image_options import ImageOptions
from hpcmedia.reports.solution import Solution
from hpcmedia.run.interrupts import WALL_TIME, Interrupts
from hpcmedia.run.solving.asking import Entry
from hpcmedia.run.solving.job import CrowdedError, SolveJob
from hpcmedia.run.solving.pacing import stopped


@dataclass(frozen=True)
class _Attempt:
    """`solution` has the numbers so far, unless the source could not be read."""

    solution: Solution | None = None
    error: str | None = None
    is_whole: bool = False


class Batch:
    def __init__(
        self, world: World, interrupts: Interrupts, entries: Sequence[Entry], verbose: bool
    ) -> None:
        self._world, self._interrupts, self._entries = world, interrupts, entries
        self._verbose = world.broadcast(verbose)
        self._attempts: dict[int, _Attempt] = {}
        self._cause: str | None = None
        self._has_advanced = False

    def solution(self) -> Solution | None:
        """The mean of what is whole, or None if there is no number. It is not collective."""
        if not any(each.solution for each in self._attempts.values()):
            return None
        whole = [each.solution for _, each in sorted(self._attempts.items()) if each.is_whole]
        return Solution(mean_solution(list(filter(None, whole)), self._left_out()))

    def _left_out(self) -> list[dict[str, Any]]:
        return [
            {"source": entry.name, "index": index, "error": each.error, "solution": each.solution}
            for index, entry in enumerate(self._entries)
            if not (each := self._attempts.get(index, _Attempt())).is_whole
        ]

    def solve(self, sources: Sequence[Any], options: ImageOptions) -> Solution:
        """Rank 0's arguments count."""
        world, options = self._world, self._world.broadcast(options)
        if world.size > 1 and (dealt := self._dealable()):
            self._deal(dealt, options)
        for index in range(len(self._entries)):
            if index not in self._attempts and not self._agree_to_stop():
                source = sources[index] if world.rank == 0 else None
                self._solve_one(index, source, options, world, math.inf)
        return self._concluded()

    def _dealable(self) -> list[int]:
        world, entries = self._world, self._entries
        outputs = [each.asked.output for each in entries if each.asked.output]
        # Fields that are returned must end on rank 0.
        if entries[0].asked.fields or unshared_folder(world, outputs):
            return []
        indices = [i for i, each in enumerate(entries) if is_shared(world, [each.path])]
        return indices if len(indices) > 1 else []

    def _deal(self, indices: list[int], options: ImageOptions) -> None:
        world, entries = self._world, self._entries
        room = free_memory(len(world.on_this_host(None)))
        if len(indices) < world.size:
            index = indices[number := world.rank * len(indices) // world.size]
            with world.team(number) as team:
                self._solve_one(index, entries[index].path, options, team, room)
        else:
            with self._interrupts.queue(world) as queue:
                while not self._must_stop() and (place := queue.take()) < len(indices):
                    index = indices[place]
                    self._solve_one(index, entries[index].path, options, World(), room)
        world.rest()
        for attempts in world.gather_everywhere(self._attempts):
            self._attempts |= attempts
        self._has_advanced = any(world.gather_everywhere(self._has_advanced))

    def _must_stop(self) -> bool:
        """The wall time waits for one step, so that a repeated command always gets further."""
        is_late = self._interrupts.elapsed > (self._entries[0].asked.walltime or math.inf)
        late = WALL_TIME if is_late and self._has_advanced else None
        self._cause = self._interrupts.cause() or self._cause or late
        return self._cause is not None

    def _agree_to_stop(self) -> bool:
        """Collective. A signal counts for more than the wall time."""
        self._must_stop()
        causes = filter(None, self._world.gather_everywhere(self._cause))
        self._cause = min(causes, key=WALL_TIME.__eq__, default=None)
        return self._cause is not None

    def _solve_one(
        self, index: int, source: Any, options: ImageOptions, team: World, room: float
    ) -> None:
        entry, interrupts = self._entries[index], self._interrupts
        interrupts.spent = interrupts.elapsed
        # The progress of several files at once could not be told apart.
        verbose = self._verbose and team is self._world
        job = SolveJob(team, interrupts, entry.asked, verbose, room)
        # Several ranks must fail alike, or else they all end.
        foreseen = (InputError, OSError, MemoryError) if team.size == 1 else (InputError,)
        try:
            attempt = _Attempt(job.solve(source, options), is_whole=True)
        except CrowdedError:
            return
        except Stopped:
            attempt, self._cause = _Attempt(job.solution()), interrupts.received or WALL_TIME
        except foreseen as error:
            attempt = _Attempt(job.solution(), str(error) or "out of memory")
        if attempt.solution:
            attempt.solution["source"] = entry.name
        self._attempts[index] = attempt
        self._has_advanced |= job.has_advanced
        if self._verbose and team.rank == 0 and (attempt.is_whole or attempt.error):
            took = f"solved in {interrupts.elapsed - interrupts.spent:.1f} s"
            news = "failed" if attempt.error else took if job.has_advanced else "solved already"
            say(f"{entry.name}: {news}", sys.stderr)

    def _concluded(self) -> Solution:
        solution, left_out, count = self.solution(), self._left_out(), len(self._entries)
        is_cut_short = any(not each["error"] for each in left_out)
        if len(left_out) == count and not is_cut_short:
            causes = (note.text for note in failures(left_out))
            raise InputError("\n  ".join([f"none of the {count} files is solved:", *causes]))
        if self._world.rank == 0:
            warn_of(solution["notes"] if solution else failures(left_out))
        if is_cut_short:
            self._agree_to_stop()
            place = f"with {count - len(left_out)} of {count} files solved"
            raise stopped(self._interrupts, self._cause, place, self._entries[0].asked)
        assert solution is not None
        return solution
