"""The level cut of a Gaussian random field: cut, compare with the target, correct, repeat."""

from functools import partial

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Packed
from hpcmedia.objectives.transform import Transform, power, turned
from hpcmedia.parallel import threads
from hpcmedia.parallel.slab import Slab
from hpcmedia.records.state import Saved
from hpcmedia.stages.connectivity import Blend
from hpcmedia.stages.feedback import feedback_for
from hpcmedia.stages.field_spectra import bell
from hpcmedia.stages.gaussian_field import draw_field
from hpcmedia.stages.random_streams import Purpose
from hpcmedia.stages.replicas import Replicas
from hpcmedia.stages.selection import cut
from hpcmedia.stages.stage import Stage

# Of a measured target's tolerance. The first steps below it are cheap, and still mend χ(r).
_WELL_WITHIN = 0.5


class LevelCut(Stage):
    """A field is what the seed draws, plus a correction on the block; velocity is its last step.

    A replica's medium is its best cut so far. It is turned into slabs along z only when needed.
    """

    name = "starting field"

    def __init__(self, replicas: Replicas) -> None:
        super().__init__(replicas)
        self._transform = Transform(self.objective.terms, replicas.group, np.float32)
        self._feedback = {replica: feedback_for(self.objective) for replica in replicas.own}
        self._errors = self.progress.history["start_error"]
        self._blend = Blend(replicas.state.settings.connectivity or 0, self.objective.target.phi)
        self._first_step = 0
        self._drawn: dict[int, Floats] = {}
        self._scratch: Floats | None = None
        self._best_cuts: dict[int, Packed] = {}
        self._correction: dict[int, Array] = {}
        self._velocity: dict[int, Array] = {}

    def finished(self) -> bool:
        errors, enough = self._errors[self._first_step :], self.replicas.good_enough
        if enough and errors and np.min(errors, axis=0).max() < _WELL_WITHIN * enough:
            return True
        return not feedback_for(self.objective).needs_step(errors)

    def advance(self) -> None:
        (errors,) = self.replicas.collect({each: [self._step(each)] for each in self.replicas.own})
        self._errors.append(errors)
        self.progress.best_error = float(np.min(self._errors))
        if self.finished():
            self._drawn, self._scratch = {}, None
            self._keep_cuts()

    def _step(self, replica: int) -> float:
        objective, feedback = self.objective, self._feedback[replica]
        bits = cut(self._field(replica), objective.target.ones, self.replicas.group)
        amplitudes = self._transform.of_voxels(self._slab_of(bits))
        achieved = objective.terms.summed(power(amplitudes))
        factors = feedback.factors(achieved, len(self._errors) - self._first_step)
        if replica not in self._correction:
            self._correction[replica], self._velocity[replica] = (
                np.zeros_like(amplitudes) for _ in range(2)
            )
        correction, velocity = self._correction[replica], self._velocity[replica]
        slope, momentum = np.float32(self._blend.slope), np.float32(feedback.momentum)

        def correct(at: slice) -> None:
            velocity[at] = factors(at) * amplitudes[at] / slope + momentum * velocity[at]
            correction[at] += velocity[at]

        threads.over(amplitudes, correct)
        error = objective.error(objective.terms.means(achieved))
        if all(error < row[replica] for row in self._errors):
            self._best_cuts[replica] = bits
        return error

    def _field(self, replica: int) -> Floats:
        if replica not in self._drawn:
            self._drawn[replica] = self._draw(replica)
        drawn = self._drawn[replica]
        if replica not in self._correction:
            return drawn
        if self._scratch is None:
            self._scratch = np.empty_like(drawn)
        self._transform.add_waves(self._correction[replica], drawn, self._scratch)
        return self._scratch

    def _draw(self, replica: int) -> Floats:
        target, group, blend = self.objective.target, self.replicas.group, self._blend
        first, second = (
            partial(self.replicas.random, each, replica) for each in (Purpose.START, Purpose.SHEETS)
        )
        field = draw_field(target, self._feedback[replica].field_spectrum(group), first, group)
        if not blend.connectivity:
            return field
        return blend.of(
            field,
            draw_field(target, bell(target.grid, field, blend.coarsening, group), second, group),
        )

    def _slab_of(self, bits: Packed) -> Slab:
        grid = self.objective.grid
        return Slab.even(bits, grid.shape[grid.field_axes[0]], self.replicas.group)

    def _keep_cuts(self) -> None:
        for replica in sorted(self._best_cuts):
            bits = self._slab_of(self._best_cuts.pop(replica))
            self.replicas.state.media[replica] = turned(self.objective.grid, bits).values
        self.replicas.keep_best(np.min(self._errors, axis=0), first=True)

    def save(self) -> Saved:
        self._keep_cuts()
        modes = self.objective.modes
        arrays = {
            "correction": self._correction,
            "velocity": self._velocity,
            "gains": {replica: each.gains for replica, each in self._feedback.items()},
            "misses": {replica: each.misses for replica, each in self._feedback.items()},
        }
        divided = ("correction", "velocity") if modes.group is self.replicas.group else ()
        return Saved(
            self.name,
            {"first_step": self._first_step},
            arrays,
            dict.fromkeys(divided, modes.shape[0]),
        )

    def restore(self, saved: Saved) -> None:
        """Saved with no field, it draws a new one, and keeps the best cut until that beats it."""
        self._first_step = saved.counters.get("first_step", len(self._errors))
        if "first_step" not in saved.counters:
            return
        self._correction, self._velocity = saved.arrays["correction"], saved.arrays["velocity"]
        for replica, each in self._feedback.items():
            each.gains = saved.arrays["gains"][replica]
            each.misses = saved.arrays["misses"][replica]
