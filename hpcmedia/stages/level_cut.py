"""The level cut of a Gaussian random field: cut, compare with the target, correct, repeat."""

import numpy as np

from hpcmedia.core.arrays import Array, Floats
from hpcmedia.objectives.transform import Transform, power
from hpcmedia.records.state import Saved
from hpcmedia.stages.feedback import feedback_for
from hpcmedia.stages.gaussian_field import cut, cut_slope, draw_field
from hpcmedia.stages.random_streams import Purpose
from hpcmedia.stages.replicas import Replicas
from hpcmedia.stages.stage import Stage


class LevelCut(Stage):
    """A field is what the seed draws, plus a correction on the block; velocity is its last step.

    A replica's medium is its best cut so far.
    """

    name = "starting field"

    def __init__(self, replicas: Replicas) -> None:
        super().__init__(replicas)
        self._transform = Transform(self.objective.terms, replicas.group, np.float32)
        self._feedback = {replica: feedback_for(self.objective) for replica in replicas.own}
        self._drawn: dict[int, Floats] = {}
        self._correction: dict[int, Array] = {}
        self._velocity: dict[int, Array] = {}

    def finished(self) -> bool:
        return not feedback_for(self.objective).needs_step(self.progress.history["start_error"])

    def advance(self) -> None:
        (errors,) = self.replicas.collect({each: [self._step(each)] for each in self.replicas.own})
        self.replicas.keep_best(errors, first=not self.progress.steps)
        self.progress.history["start_error"].append(errors)
        if self.finished():
            self._drawn.clear()

    def _step(self, replica: int) -> float:
        target, feedback, step = self.objective.target, self._feedback[replica], self.progress.steps
        if replica not in self._drawn:
            random = self.replicas.random(Purpose.START, replica)
            self._drawn[replica] = draw_field(target, feedback.field_spectrum(), random)
        field = self._drawn[replica]
        if step:
            field = self._transform.added_to(field, self._correction[replica])
        medium = cut(field, target.ones)
        amplitudes = self._transform.to_modes(medium)
        achieved = power(amplitudes)
        velocity = feedback.factors(achieved, step) * amplitudes / np.float32(cut_slope(target.phi))
        if step:
            velocity += np.float32(feedback.momentum) * self._velocity[replica]
        self._velocity[replica] = velocity
        self._correction[replica] = self._correction.get(replica, 0) + velocity
        error = self.objective.error(self.objective.terms.of(achieved))
        if all(error < row[replica] for row in self.progress.history["start_error"]):
            self.replicas.state.media[replica] = medium
        return error

    def save(self) -> Saved:
        arrays = {
            "correction": self._correction,
            "velocity": self._velocity,
            "gains": {replica: each.gains for replica, each in self._feedback.items()},
            "misses": {replica: each.misses for replica, each in self._feedback.items()},
        }
        return Saved(self.name, arrays=arrays)

    def restore(self, saved: Saved) -> None:
        self._correction, self._velocity = saved.arrays["correction"], saved.arrays["velocity"]
        for replica, each in self._feedback.items():
            each.gains, each.misses = (
                saved.arrays["gains"][replica],
                saved.arrays["misses"][replica],
            )
