"""A twin cut from a field: each trial is a field at one connectivity, steered and then measured."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from hpcmedia.core.arrays import Medium, Packed
from hpcmedia.core.grid import Grid
from hpcmedia.core.packing import unpack
from hpcmedia.records.state import Saved, State
from hpcmedia.stages.connectivity import Blend
from hpcmedia.stages.random_streams import Purpose
from hpcmedia.stages.replicas import Replicas
from hpcmedia.stages.twin.field import Steering
from hpcmedia.stages.twin.pore_measures import PORE_MEASURES
from hpcmedia.stages.twin.search import Trial, next_connectivity
from hpcmedia.stages.twin.trials import Search, Trials
from hpcmedia.stages.twin.verdict import as_solved, distance, on_pairs, verdict, without_verdict

# A trial ends within this `distance`; but lags off the axes need the fewest steps anyway.
_CLOSE, _FEWEST_STEPS, _MOST_STEPS = 0.7, 8, 16
# No trial begins after this many steps in all, which bounds the cost.
_LAST_START = 50
_UNDONE = "annealing aims at the average over directions, so leave out --tol and its other flags"


@dataclass
class _Search(Search):
    """connectivity: of the trial at work. step: its next.

    closest: the best cut of that trial so far, by its miss in χ and its ratio of surfaces.
    """

    connectivity: float | None = None
    step: int = 0
    closest: list[float] = field(default_factory=list)


class Twin(Trials):
    """Each round is one step."""

    name = "twin"
    _stored = "connectivity", "step", "closest", "trials", "verdict"

    def __init__(self, replicas: Replicas) -> None:
        super().__init__(replicas)
        self._given = given = replicas.state.settings.connectivity
        self._searches = [_Search(connectivity=given or 0.0) for _ in self._searches]
        self._arrays = {"field": {}, "velocity": {}, "closest": {}}

    @cached_property
    def _method(self) -> Steering:
        target = self.objective.target
        return Steering(self._structure.correlation, target.grid.shape, target.ones)

    def _step(self, replica: int) -> bool:
        search, steering = self._searches[replica], self._method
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

    def _judge(self, replica: int) -> bool:
        """End the trial, and return whether it is the best so far."""
        search, voxels = self._searches[replica], self._arrays["closest"][replica]
        measure = PORE_MEASURES[self._structure.pore_measure]
        values = measure.of(_medium(voxels, self.objective.grid), periodic=True)
        pores = measure.findings(values, self._structure.pore_values)
        misses = np.array([each.miss for each in pores])
        trial = Trial.of(search.connectivity, misses, distance(*search.closest))
        trials = [Trial(*each) for each in search.trials]
        if best := trial.worst < search.standing:
            search.standing = trial.worst
            self._keep(replica, voxels)
            if self._given is not None:
                pores = [each._replace(miss=0) for each in pores]
            when = f"at connectivity {trial.connectivity:.2f}, "
            search.verdict = verdict([*on_pairs(*search.closest), *pores], when)
        search.trials.append(list(trial))
        goes_on = self._given is None and self.progress.steps < _LAST_START
        search.connectivity = next_connectivity([*trials, trial]) if goes_on else None
        search.step, search.over = 0, search.connectivity is None
        return best

    def restore(self, saved: Saved) -> None:
        super().restore(saved)
        for search in self._searches:
            search.standing = min((Trial(*each).worst for each in search.trials), default=np.inf)
            search.over = search.connectivity is None


def renew_verdict(state: State, voxels: Packed) -> None:
    """Measure a twin again, after annealing has changed it."""
    target, structure = state.target, state.target.structure
    assert structure is not None
    *_, miss = Steering(structure.correlation, target.grid.shape, target.ones).of_cut(voxels)
    measure, wanted = PORE_MEASURES[structure.pore_measure], structure.pore_values
    periodic = structure.exemplar is None or structure.exemplar.periodic
    values = measure.of(_medium(voxels, target.grid), periodic)
    findings = [*on_pairs(*miss), *as_solved(measure.findings(values, wanted), periodic)]
    state.notes = (*without_verdict(state.notes), *verdict(findings, "after annealing, ", _UNDONE))


def _medium(voxels: Packed, grid: Grid) -> Medium:
    return unpack(voxels, grid.shape[2]).reshape(grid.medium_shape)
