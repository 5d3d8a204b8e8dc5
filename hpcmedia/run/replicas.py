"""The replicas of a run, advanced together by one step of the start or one round."""

from dataclasses import replace

import numpy as np

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.parallel.team import Team
from hpcmedia.parallel.world import World
from hpcmedia.records.state import State
from hpcmedia.stages.annealing.annealer import Annealer, Reading
from hpcmedia.stages.annealing.moves import random_swap_cost
from hpcmedia.stages.annealing.schedule import Schedule
from hpcmedia.stages.isolation import count_isolated
from hpcmedia.stages.level_cut import Field, needs_step
from hpcmedia.stages.random_streams import Purpose, stream

# A start counts as tidy if at most this share of its rarer phase is isolated voxels, and the
# box has room for an interface.
_LITTER, _SMALLEST_TIDY = 0.03, 16


def schedule_of(state: State) -> Schedule:
    settings, problem = state.settings, state.problem
    temperature = settings.ladder[0] if settings.ladder else settings.temperature
    if temperature is None and (settings.start, settings.weights) == ("random", "paper"):
        temperature = random_swap_cost(problem)
    tempering = settings.replicas != 1
    return Schedule(problem, temperature, settings.cooling, settings.stage_length, tempering)


class Replicas:
    """`own` are this rank's replicas. Each step changes `state` alike on all ranks."""

    def __init__(self, state: State, world: World, team: Team, own: range) -> None:
        assert state.settings.seed is not None
        self._state, self._world, self._team, self._own = state, world, team, own
        self._seed = state.settings.seed
        self.schedule = schedule_of(state)
        self._annealer = Annealer(state.problem, team, self._seed)
        self._fields: dict[int, Field] = {}
        self._readings: dict[int, Reading] = {}
        self._compiled: set[bool] = set()
        self._lowest_energies = [float(row.min()) for row in state.progress.history["energy"]]

    def advance(self) -> None:
        state, so_far = self._state, self._state.progress.history["start_error"]
        if state.progress.started:
            self._round()
        elif state.settings.start == "field" and needs_step(state.problem, so_far):
            self._field_step()
        else:
            self._finish_start()

    def _field_step(self) -> None:
        state, rows = self._state, {}
        earlier = state.progress.history["start_error"]
        for replica in self._own:
            if replica not in self._fields:
                random = stream(self._seed, Purpose.START, replica)
                feedback = state.feedback.get(replica)
                self._fields[replica] = Field(state.problem, self._team, random, feedback)
                state.feedback[replica] = self._fields[replica].feedback
            medium, error = self._fields[replica].step(len(earlier))
            if all(error < row[replica] for row in earlier):
                state.media[replica] = medium
            rows[replica] = [error]
        (errors,) = self._collect(rows)
        self._keep_best(errors, first=not earlier)
        earlier.append(errors)

    def _finish_start(self) -> None:
        state, problem, rows = self._state, self._state.problem, {}
        self._fields.clear()
        state.feedback.clear()
        rarer = min(problem.ones, problem.size**3 - problem.ones)
        for replica in self._own:
            if state.settings.start == "random":
                state.media[replica] = self._random_medium(replica)
            self._readings[replica] = self._annealer.read(state.media[replica], 0)
            rows[replica] = [self._readings[replica].error, count_isolated(state.media[replica])]
        errors, isolated = self._collect(rows)
        self._keep_best(errors, first=True)
        state.progress.history["start_error"].append(errors)
        shaped = state.settings.start != "random" and problem.size >= _SMALLEST_TIDY
        state.progress.cycle.tidy = bool(shaped and isolated.max() <= _LITTER * rarer)
        state.progress.started = True

    def _random_medium(self, replica: int) -> Medium:
        problem = self._state.problem
        medium = np.zeros((problem.size,) * 3, np.uint8)
        medium.reshape(-1)[: problem.ones] = 1
        stream(self._seed, Purpose.START, replica).shuffle(medium.reshape(-1))
        return medium

    def _round(self) -> None:
        progress, annealer, rows = self._state.progress, self._annealer, {}
        step = self.schedule.step(progress.cycle, progress.rounds)
        temperatures = progress.ladder.temperatures(step.temperature)
        self._compile(step.polish)
        for replica in self._own:
            medium = self._state.media[replica]
            before = self._readings.pop(replica, None) or annealer.read(medium, step.round)
            own_step = replace(step, temperature=temperatures[replica])
            outcome = annealer.anneal(medium, before, replica, own_step)
            after = self._readings[replica] = annealer.read(medium, step.round + 1)
            rows[replica] = [after.error, after.energy, outcome.accepted / max(outcome.trials, 1)]
        errors, energies, acceptances = self._collect(rows)
        self._keep_best(errors, first=False)
        recorded = {"error": errors, "energy": energies, "acceptance": acceptances}
        for name, row in (recorded | {"temperature": temperatures}).items():
            progress.history[name].append(row)
        random = stream(self._seed, Purpose.EXCHANGE, step.round)
        progress.ladder.exchange(energies, temperatures, step.round, random)
        self._lowest_energies.append(float(energies.min()))
        self.schedule.follow(progress.cycle, self._lowest_energies, progress.best_error)

    def _compile(self, polish: bool) -> None:
        """Rank 0 goes first, so that the others find its cache and do not race to write it."""
        if polish not in self._compiled:
            self._world.on_root(lambda: self._annealer.compile(polish))
            self._annealer.compile(polish)
            self._compiled.add(polish)

    def _collect(self, rows: dict[int, list[float]]) -> Floats:
        """From this rank's values by replica to [quantity, replica] for all of them."""
        everyone: dict[int, list[float]] = {}
        for part in self._world.gather_everywhere(rows):
            for replica, values in part.items():
                if everyone.setdefault(replica, values) != values:
                    raise RuntimeError(
                        "the ranks that share a replica disagree; they need one kind of "
                        "processor and the same libraries"
                    )
        return np.array([everyone[replica] for replica in sorted(everyone)], np.float64).T.copy()

    def _keep_best(self, errors: Floats, first: bool) -> None:
        state, progress, replica = self._state, self._state.progress, int(errors.argmin())
        if first or errors[replica] < progress.best_error:
            progress.best_error, progress.best_replica = float(errors[replica]), replica
            state.best = state.media[replica].copy() if replica in self._own else None
