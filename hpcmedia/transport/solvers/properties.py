"""The three properties that can be solved for. Phase 0 is the pores, and phase 1 the solid."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.transport.solvers.conduction import Conduction
from hpcmedia.transport.solvers.driving import Experiment, Solved
from hpcmedia.transport.solvers.stokes import Stokes

Progress = Callable[[int, float], None]

# Beyond this contrast the answer is proportional to one of the two conductivities, to as many
# digits. So it is solved here, where double precision still holds both, and scaled.
LARGEST_CONTRAST = 1e12


class Properties:
    """Voxels with a label above 1 lie outside the sample, and are sealed."""

    def __init__(self, labels: Medium, experiment: Experiment) -> None:
        self._labels, self._experiment = labels, experiment

    @cached_property
    def pore_crossings(self) -> Medium:
        return self._experiment.crossings(self._labels == 0)

    def diffusion(self, progress: Progress) -> Solved:
        return self._experiment.run(Conduction, self.pore_crossings, progress)

    def flow(self, progress: Progress) -> Solved:
        return self._experiment.run(Stokes, self.pore_crossings, progress)

    def conduction(self, conductivities: tuple[float, float], progress: Progress) -> Solved:
        experiment, labels = self._experiment, self._labels
        poor, good = sorted(conductivities)
        conducting = labels == conductivities.index(good)
        scales = np.full(labels.ndim, good)
        if poor == 0:
            return _scaled(
                experiment.run(Conduction, experiment.crossings(conducting), progress), scales
            )
        if good > LARGEST_CONTRAST * poor:
            crossed = np.bitwise_or.reduce(experiment.crossings(conducting), axis=None)
            scales[crossed >> np.arange(labels.ndim) & 1 == 0] = LARGEST_CONTRAST * poor
        phases = experiment.orient(conducting.view(np.uint8))
        discretise = partial(
            Conduction, phases=(phases, (max(poor / good, 1 / LARGEST_CONTRAST), 1.0))
        )
        return _scaled(
            experiment.run(discretise, experiment.crossings(labels <= 1), progress), scales
        )


def _scaled(solved: Solved, scales: np.ndarray) -> Solved:
    """With the flux of each driven axis multiplied by its scale."""
    directions = {
        axis: replace(
            each,
            value=each.value * float(scales[axis]),
            flux=None if each.flux is None else _times(each.flux, scales[axis]),
        )
        for axis, each in solved.directions.items()
    }
    tensor = solved.tensor
    return Solved(directions, None if tensor is None else tensor * np.minimum.outer(scales, scales))


def _times(flux: Floats, scale: float) -> Floats:
    """In single precision, unless the unit of conductivity would strain its range."""
    return flux * (np.float32(scale) if 1e-15 < scale < 1e15 else np.float64(scale))
