"""The three properties that can be solved for. Phase 0 is the pores, and phase 1 the solid."""

from functools import cached_property, partial

import numpy as np

from hpcmedia.parallel.slab import Slab
from hpcmedia.transport.solvers.conduction import Conduction
from hpcmedia.transport.solvers.driving import Experiment, Property
from hpcmedia.transport.solvers.stokes import Stokes

# Beyond this contrast the answer is proportional to one of the two conductivities, to as many
# digits. So it is solved here, where double precision still holds both, and scaled.
LARGEST_CONTRAST = 1e12


class Properties:
    """Of labels in the solver's box. Those above 1 lie outside the sample, and are sealed."""

    def __init__(self, labels: Slab, experiment: Experiment) -> None:
        self._labels, self._experiment = labels, experiment

    @cached_property
    def pore_crossings(self) -> Slab:
        return self._experiment.crossings(self._labels.like(self._labels.values == 0))

    def diffusion(self) -> Property:
        return Property(Conduction, self.pore_crossings)

    def flow(self) -> Property:
        return Property(Stokes, self.pore_crossings)

    def conduction(self, conductivities: tuple[float, float]) -> Property:
        experiment, labels = self._experiment, self._labels
        poor, good = sorted(conductivities)
        conducting = labels.like(labels.values == conductivities.index(good))
        scales = [good] * 3
        if poor == 0:
            return Property(Conduction, experiment.crossings(conducting), scales)
        if good > LARGEST_CONTRAST * poor:
            crossed = experiment.open_axes(experiment.crossings(conducting))
            scales = [good if axis in crossed else LARGEST_CONTRAST * poor for axis in range(3)]
        phases = labels.like(conducting.values.view(np.uint8))
        discretise = partial(
            Conduction, phases=(phases, (max(poor / good, 1 / LARGEST_CONTRAST), 1.0))
        )
        return Property(discretise, experiment.crossings(labels.like(labels.values <= 1)), scales)
