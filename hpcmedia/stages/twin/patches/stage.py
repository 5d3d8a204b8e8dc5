"""A twin from patches as a stage: its rounds, and then a few trials that fit its throats."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.core.labels import label_name
from hpcmedia.core.packing import pack
from hpcmedia.stages.random_streams import Purpose
from hpcmedia.stages.twin.patches.finish import FAIR
from hpcmedia.stages.twin.patches.synthesis import Synthesis, Work
from hpcmedia.stages.twin.patches.throats import next_widenings
from hpcmedia.stages.twin.pore_measures import Tortuosities, excess_diffusion
from hpcmedia.stages.twin.trials import Search, Trials
from hpcmedia.stages.twin.verdict import Finding, as_solved, on_copying, verdict

_MOST_TRIALS = 5
# The factor by which a label's mean tortuosity may differ. It is the second for a solid whose
# tortuosity is above the third along any axis, since a few chance contacts then decide it.
_TORTUOSITY, _BY_CHANCE, _TORTUOUS = 1.15, 2.0, 5
# Trials are ranked by transport while their cuts are fair. A further miss has this weight.
_BEYOND = 12


class Patches(Trials):
    """A trial is the widening of each fitted label along each axis, and the miss that it leaves."""

    name = "patches"
    _stored = "trials", "verdict", "standing", "over"

    @cached_property
    def _method(self) -> Synthesis:
        target = self.objective.target
        return Synthesis(self._structure, target.grid.shape, target.ones)

    def describe(self) -> str:
        rounds = 0 if self.finished() else len(self._method.rounds)
        if self.progress.steps < rounds:
            return f"twin, {self.progress.steps} of {rounds} rounds of patches"
        return super().describe()

    def _step(self, replica: int) -> bool:
        synthesis, number = self._method, self.progress.steps
        work = {name: rows[replica] for name, rows in self._arrays.items() if replica in rows}
        if number >= len(synthesis.rounds):
            indices = self._trial(self._searches[replica], work)
        else:
            random = partial(self.replicas.random, Purpose.START, replica, number)
            synthesis.improve(work, number, random)
            indices = None if number else synthesis.first_cut(work)
        if indices is not None:
            work["labels"] = indices
            self._keep(replica, pack(indices))
        for name, array in work.items():
            self._arrays.setdefault(name, {})[replica] = array
        return indices is not None

    def _hand_over(self, replica: int) -> None:
        if self._structure.labels:
            indices = self._arrays["labels"].get(replica)
            own = self.replicas.group.slab(self.replicas.state.planes)
            self.replicas.state.indices = None if indices is None else indices[own]

    def _trial(self, search: Search, work: Work) -> Medium | None:
        """Return its labels if it is the best so far."""
        measure, wanted = Tortuosities(), self._structure.all_pore_values
        periodic, widenings = self._method.scan.periodic, next_widenings(search.trials, len(wanted))
        cut = self._method.cut(work, widenings)
        phases = ((cut.indices != label).view(np.uint8) for label in range(len(wanted)))
        values = np.array([measure.of(phase, periodic) for phase in phases])
        excess = excess_diffusion(values, wanted)
        search.trials.append([widenings.tolist(), excess.tolist()])
        # Single directions and the spanning share are aims for the pores alone. They come first,
        # since a solid that barely spans can miss by any factor.
        by_axis = max(measure.findings(values[0], wanted[0]), key=lambda each: abs(each.miss))
        in_mean = np.abs(excess.mean(axis=1)) / math.log(_TORTUOSITY)
        standing = float(in_mean[0] + abs(by_axis.miss) / 2 + np.log1p(in_mean[1:]).sum() / 2)
        standing += _BEYOND * max(cut.distance - FAIR, 0)
        if best := standing < search.standing:
            names = [f"label {label_name(label)}" for label in self._structure.labels]
            solved = [by_axis.of_label(names, 0), *self._on_means(excess, names or ["the pores"])]
            findings = cut.findings(names) + as_solved(solved, periodic)
            search.standing, search.verdict = standing, verdict(findings)
        settled = np.array_equal(next_widenings(search.trials, len(wanted)), widenings)
        if (settled and cut.distance < FAIR) or len(search.trials) == _MOST_TRIALS:
            share = self._method.largest_copy(work, cut.indices if best else work["labels"])
            search.verdict, search.over = [*search.verdict, on_copying(share)], True
        return cut.indices if best else None

    def _on_means(self, excess: Floats, names: list[str]) -> Iterator[Finding]:
        for place, wanted in enumerate(self._structure.all_pore_values):
            allowed = _BY_CHANCE if place and wanted[:-1].min() < 1 / _TORTUOUS else _TORTUOSITY
            ratio = math.exp(-excess[place].mean())
            yield Finding.of_ratio(f"the mean tortuosity of {names[place]}", ratio, allowed)
