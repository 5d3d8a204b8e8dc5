"""A twin as a stage: a few trials, each a field at one connectivity that is steered and gauged."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hpcmedia.core.arrays import Medium, Packed
from hpcmedia.core.grid import Grid
from hpcmedia.core.packing import unpack
from hpcmedia.records.state import Saved, State
from hpcmedia.stages.connectivity import Blend
from hpcmedia.stages.random_streams import Purpose
from hpcmedia.stages.reading import read
from hpcmedia.stages.replicas import Replicas
from hpcmedia.stages.stage import Stage
from hpcmedia.stages.twin.search import Trial, next_connectivity
from hpcmedia.stages.twin.verdict import distance, verdict, without_verdict

if TYPE_CHECKING:
    from hpcmedia.stages.twin.field import Steering
    from hpcmedia.stages.twin.gauges import Gauge

# A trial ends within this `distance`; but lags off the axes need the fewest steps anyway.
_CLOSE, _FEWEST_STEPS, _MOST_STEPS = 0.7, 8, 16
# No trial begins after this many steps in all, which bounds the cost.
_LAST_START = 50
_CURE = "a larger --size or another --seed may come closer"
_UNDONE = "annealing aims at the average over directions, so leave out --tol and its other flags"


@dataclass
class _Search:
    """One replica's. connectivity: of the trial at work; None when the search is over.

    closest: the best cut of that trial so far, by its miss in χ and its ratio of surfaces.
    verdict: on the best trial.
    """

    connectivity: float | None
    step: int = 0
    closest: list[float] = field(default_factory=list)
    trials: list[Any] = field(default_factory=list)
    verdict: list[str] = field(default_factory=list)

    def standing(self) -> float:
        """The worst miss of the best trial."""
        return min((Trial(*each).worst for each in self.trials), default=np.inf)


class Twin(Stage):
    """Each round is one step. Ranks that share a replica all do its whole work.

    A replica's medium is that of its best trial; until the first one ends, it is the first cut.
    """

    name = "twin"

    def __init__(self, replicas: Replicas) -> None:
        super().__init__(replicas)
        settings, structure = replicas.state.settings, self.objective.target.structure
        assert structure is not None
        self._structure, self._given = structure, settings.connectivity
        self._searches = [_Search(self._given or 0.0) for _ in self.progress.ladder.holders]
        self._arrays: dict[str, dict[int, Any]] = {"field": {}, "velocity": {}, "closest": {}}

    @cached_property
    def _steering(self) -> "Steering":
        from hpcmedia.stages.twin.field import Steering

        target = self.objective.target
        return Steering(self._structure.correlation, target.grid.shape, target.ones)

    @cached_property
    def _gauge(self) -> "Gauge":
        from hpcmedia.stages.twin.gauges import GAUGES

        return GAUGES[self._structure.gauge]

    def finished(self) -> bool:
        return all(search.connectivity is None for search in self._searches)

    def describe(self) -> str:
        return f"{self.name}, trial {max(len(search.trials) for search in self._searches) + 1}"

    def advance(self) -> None:
        replicas, history = self.replicas, self.progress.history["start_error"]
        state, rows = replicas.state, {}
        for replica in replicas.own:
            if self._step(replica):
                rows[replica] = [read(self.objective, state.media[replica], replicas.group).error]
            else:
                rows[replica] = [float(history[-1][replica])]
        (errors,) = replicas.collect(rows)
        history.append(errors)
        own = {replica: self._searches[replica] for replica in replicas.own}
        for part in replicas.world.gather_everywhere(own):
            for replica, search in part.items():
                self._searches[replica] = search
        standings = [search.standing() for search in self._searches]
        replicas.keep_best(errors, first=True, replica=int(np.argmin(standings)))
        if self.finished():
            state.notes += tuple(self._searches[self.progress.best_replica].verdict)
            self._arrays.clear()
            vars(self).pop("_steering", None)

    def _step(self, replica: int) -> bool:
        """Return whether the replica's medium has changed."""
        search = self._searches[replica]
        if search.connectivity is None:
            return False
        steering = self._steering
        blend = Blend(search.connectivity, steering.phi)
        fields, velocities, cuts = (self._arrays[name] for name in ("field", "velocity", "closest"))
        if not search.step:
            draws = len(search.trials) - len({each[0] for each in search.trials})
            draws += any(each[0] == search.connectivity for each in search.trials)
            random = partial(self.replicas.random, Purpose.START, replica, draws)
            fields[replica] = steering.draw(blend, random)
            velocities[replica] = np.zeros_like(fields[replica])
        voxels = steering.cut(fields[replica])
        miss = list(steering.improve(fields[replica], velocities[replica], voxels, blend))
        if not search.step or distance(*miss) < distance(*search.closest):
            cuts[replica], search.closest = voxels, miss
        search.step += 1
        if not self.progress.steps:
            self._keep(replica, voxels)
            return True
        close = distance(*search.closest) < _CLOSE
        return search.step >= (_FEWEST_STEPS if close else _MOST_STEPS) and self._judge(replica)

    def _keep(self, replica: int, voxels: Packed) -> None:
        self.replicas.state.media[replica] = voxels[self.replicas.group.slab(len(voxels))]

    def _judge(self, replica: int) -> bool:
        """End the trial, and return whether it is the best so far."""
        search, voxels = self._searches[replica], self._arrays["closest"][replica]
        assert search.connectivity is not None
        gauge, wanted = self._gauge, self._structure.readings
        readings = gauge.read(_medium(voxels, self.objective.grid), periodic=True)
        misses = gauge.misses(readings, wanted)
        trial = Trial.of(search.connectivity, misses, distance(*search.closest))
        trials = [Trial(*each) for each in search.trials]
        if best := all(trial.worst < each.worst for each in trials):
            self._keep(replica, voxels)
            when, miss = f"at connectivity {trial.connectivity:.2f}", search.closest
            short = distance(*miss) > 1 or (trial.worst > 1 and self._given is None)
            pores = gauge.describe(readings, wanted)
            search.verdict = [verdict(when, miss[0], miss[1], pores, _CURE * short)]
        search.trials.append(list(trial))
        goes_on = self._given is None and self.progress.steps < _LAST_START
        search.connectivity = next_connectivity([*trials, trial]) if goes_on else None
        search.step = 0
        return best

    def save(self) -> Saved:
        return Saved(self.name, {"searches": [vars(each) for each in self._searches]}, self._arrays)

    def restore(self, saved: Saved) -> None:
        self._searches = [_Search(**each) for each in saved.counters["searches"]]
        self._arrays = saved.arrays


def renew_verdict(state: State, voxels: Packed) -> None:
    """Measure a twin again, after annealing has changed it."""
    from hpcmedia.stages.twin.field import Steering
    from hpcmedia.stages.twin.gauges import GAUGES

    target, structure = state.target, state.target.structure
    assert structure is not None
    miss = Steering(structure.correlation, target.grid.shape, target.ones).miss(voxels)
    gauge, wanted = GAUGES[structure.gauge], structure.readings
    readings = gauge.read(_medium(voxels, target.grid), periodic=True)
    short = Trial.of(0, gauge.misses(readings, wanted), distance(*miss)).worst > 1
    note = verdict("after annealing", *miss, gauge.describe(readings, wanted), _UNDONE * short)
    state.notes = (*without_verdict(state.notes), note)


def _medium(voxels: Packed, grid: Grid) -> Medium:
    return unpack(voxels, grid.shape[2]).reshape(grid.medium_shape)
