"""What a solve does between its steps: it shows its progress, saves, and stops."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hpcmedia.analysis.solution import FIELDS, Problem
from hpcmedia.core.errors import InputError, Stopped
from hpcmedia.core.notes import warning
from hpcmedia.io.runs import solve_schema
from hpcmedia.io.spill import Spill
from hpcmedia.parallel.world import World
from hpcmedia.records.solved import Direction, SolveState, Underway
from hpcmedia.run.clock import Clock
from hpcmedia.run.interrupts import Interrupts
from hpcmedia.run.solving.asking import Asked
from hpcmedia.run.solving.restart import SolveOpening
from hpcmedia.run.solving.stores import Store
from hpcmedia.transport.solvers.observer import Field, Observer, Unknowns

# By default checkpoints are so many seconds apart, or so many times what the slowest one took.
_INTERVAL, _PATIENCE = 60.0, 10.0


@dataclass
class Pacer:
    """Its methods are collective."""

    world: World
    interrupts: Interrupts
    asked: Asked
    state: SolveState
    store: Store
    warn: Callable[[str], None]

    def __post_init__(self) -> None:
        asked, earlier = self.asked, self.state.seconds
        every = _INTERVAL if asked.checkpoint_every is None else asked.checkpoint_every
        self._clock = Clock(self.world, self.interrupts, asked.walltime, every, earlier)
        self._not_before = self._longest_step = self._saving = 0.0
        self._warned: str | None = None

    def heed_early_signal(self) -> None:
        """The wall time waits for one step, so that a repeated command always gets further."""
        signals = self.world.gather_everywhere(self.interrupts.received)
        if signal := next(filter(None, signals), None):
            raise stopped(self.interrupts, signal, "before its first step", self.asked)

    def note_time(self) -> None:
        before = self._clock.seconds
        # A set-up or a large checkpoint takes longer than the steps that the clock allows for.
        self._clock.tick(reserve=self._longest_step + self._saving)
        self.state.seconds = self._clock.seconds
        self._longest_step = max(self._longest_step, self._clock.seconds - before)

    def step(self, place: str, groups: Callable[[], Mapping[str, Unknowns]], save: bool) -> None:
        """Save if told to or if it is time, and raise `Stopped` if the run must end here."""
        self.note_time()
        clock = self._clock
        if cause := clock.stop_requested:
            stop = stopped(self.interrupts, cause, place, self.asked)
            try:
                self.store.save(groups)
            except InputError as error:
                raise InputError(
                    f"stopped by {cause} {place}, but {error}; mend that and repeat the command"
                ) from None
            raise stop
        if save or (clock.checkpoint_due() and clock.seconds >= self._not_before):
            self._try_saving(groups)
            clock.restart_interval()
            self._saving = max(self._saving, clock.seconds - self.state.seconds)
            if self.asked.checkpoint_every is None:
                self._not_before = clock.seconds + _PATIENCE * self._saving

    def _try_saving(self, groups: Callable[[], Mapping[str, Unknowns]]) -> None:
        """A full disk may be freed in time, so the run goes on."""
        try:
            self.store.save(groups)
        except InputError as error:
            if str(error) != self._warned:
                self.warn(warning(f"{error}; any earlier checkpoint still stands"))
            self._warned = str(error)


def stopped(interrupts: Interrupts, cause: str | None, place: str, asked: Asked) -> Stopped:
    news = f"stopped by {cause} {place}"
    if asked.output is not None:
        return interrupts.stopped(f"{news}; repeat the command to go on")
    message = f"{news}; only a solve with an output or a CSV table can go on later"
    # As it saves nothing, the signal then goes to whoever would have had it.
    return Stopped(message) if interrupts.received else interrupts.stopped(message)


@dataclass
class SolveObserver(Observer):
    """Of one property, by its `name`."""

    name: str
    problem: Problem
    opening: SolveOpening
    store: Store
    pacer: Pacer
    spill: Spill
    show: Callable[[str, float], None]

    def __post_init__(self) -> None:
        super().__init__()
        self._state = self.opening.state
        solved = self._state.solved[self.name]
        # Only a checkpoint has finished directions. A closed one has no value, and no unknowns.
        for axis, direction in solved.directions.items() if solved.tensor is not None else ():
            if direction != Direction():
                self.keep(axis, self._read(solve_schema.finished_group(axis)))

    def _task(self, axis: int) -> str:
        return f"{self.name} along {self.problem.names[axis]}"

    def _read(self, group: str) -> Unknowns:
        assert self.opening.source is not None
        world = self.problem.experiment.world
        return solve_schema.read_unknowns(self.opening.source, group, world)

    def _groups(self) -> dict[str, Unknowns]:
        return {solve_schema.finished_group(axis): each for axis, each in self._kept.items()}

    def report(self, axis: int, error: float) -> None:
        self.show(self._task(axis), error)

    def interrupted(self, axis: int) -> tuple[dict[str, float], Unknowns] | None:
        underway = self._state.underway
        if underway is None or (underway.name, underway.axis) != (self.name, axis):
            return None
        return underway.stopping, self._read(solve_schema.ITERATE)

    def pause(
        self, axis: int, stopping: dict[str, float], unknowns: Callable[[], Unknowns]
    ) -> None:
        self._state.underway = Underway(self.name, axis, stopping)
        place = f"at step {stopping['iterations']} of the {self._task(axis)}"
        self.pacer.step(place, lambda: self._groups() | {solve_schema.ITERATE: unknowns()}, False)

    def keep(self, axis: int, unknowns: Unknowns) -> None:
        """On the disk, so that the later directions need no more memory than the first."""
        super().keep(axis, {key: s.like(self.spill.put(s.values)) for key, s in unknowns.items()})

    def kept(self, axis: int) -> Unknowns:
        return {key: slab.like(np.asarray(slab.values)) for key, slab in self._kept[axis].items()}

    def finished(self, axis: int, fields: Iterator[Field]) -> None:
        self._state.underway = None
        if self.store.takes_fields:
            for kind in FIELDS[self.name]:
                self.store.add(f"{kind}_{self.problem.names[axis]}", next(fields))
        left = self.problem.left(self._state.solved)
        if self.name not in left:
            self._kept.clear()
        if left:
            # Without fields to keep, a checkpoint at intervals is enough, and far cheaper.
            save = self.store.takes_fields
            self.pacer.step(f"after the {self._task(axis)}", self._groups, save)
