"""How well pores are connected, as a volume can tell it, and as a slice can."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Mask, Medium
from hpcmedia.core.masks import middle
from hpcmedia.descriptors.censoring import walled
from hpcmedia.descriptors.chords import find_runs
from hpcmedia.descriptors.clusters import find_clusters
from hpcmedia.descriptors.euler import euler_characteristic
from hpcmedia.descriptors.pairs import unlike_share
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World
from hpcmedia.records.solved import Solved
from hpcmedia.stages.twin.verdict import Finding, figures

# Of a larger volume only the middle is solved, so that time and memory have a bound.
_MOST_SOLVED = 200**3
_TOLERANCE = 0.02
# The differences that a twin may have: a factor in tortuosity, and a share of the pores.
_TORTUOSITY, _SPANNING = 1.25, 0.1
# Added to 1/tortuosity, so that pores that barely span are much like those that do not.
_BARELY = 5e-3
# The same for a slice, in its two numbers without units.
_IN_SLICES = {"the scaled Euler characteristic": 0.03, "the excess spread of solid chords": 0.12}
_MOST_PLANES = 32

Sides = Sequence[float] | None


class PoreMeasure(ABC):
    """A few values that tell how well the pores of a medium are connected."""

    @abstractmethod
    def of(
        self, medium: Medium, periodic: bool, mask: Mask | None = None, sides: Sides = None
    ) -> Floats: ...

    @abstractmethod
    def findings(self, twin: Floats, scan: Floats) -> list[Finding]:
        """A miss is positive where the twin is the better connected."""


class Tortuosities(PoreMeasure):
    """1/tortuosity along each axis, and the spanning share. It takes no mask."""

    def of(
        self, medium: Medium, periodic: bool, mask: Mask | None = None, sides: Sides = None
    ) -> Floats:
        from hpcmedia.transport.solvers.driving import Experiment
        from hpcmedia.transport.solvers.observer import Observer
        from hpcmedia.transport.solvers.properties import Properties

        if medium.size > _MOST_SOLVED:
            medium, periodic = medium[middle(medium.shape, _MOST_SOLVED)], False
        medium = np.ascontiguousarray(medium)
        if not (pores := medium.size - int(np.count_nonzero(medium))):
            return np.zeros(medium.ndim + 1)
        axes = range(medium.ndim)
        experiment = Experiment(medium.shape, periodic, pores, axes, _TOLERANCE, World(), sides)
        labels, solved = experiment.orientation.turned(Slab.whole(medium)), Solved()
        experiment.run(Properties(labels, experiment).diffusion(), solved, Observer())
        spanning = find_clusters(medium == 0, periodic).percolating_fraction
        return np.array([*(solved.directions[axis].value for axis in axes), spanning])

    def findings(self, twin: Floats, scan: Floats) -> list[Finding]:
        misses = excess_diffusion(twin, scan) / math.log(_TORTUOSITY)
        n = max(figures(3, miss) for miss in misses)
        own, wanted = ([f"{1 / v:.{n}g}" if v else "∞" for v in each] for each in (twin, scan))
        aim = f"a factor of {_TORTUOSITY}"
        found = [
            Finding(f"the uncorrected tortuosity along {axis} is {a} against {b}", aim, miss)
            for axis, a, b, miss in zip("zyx"[-len(misses) :], own, wanted, misses, strict=False)
        ]
        n = figures(2, miss := (twin[-1] - scan[-1]) / _SPANNING)
        text = f"the spanning share is {twin[-1]:.{n}f} against {scan[-1]:.{n}f}"
        return [*found, Finding(text, f"{_SPANNING}", miss)]


def excess_diffusion(twin: Floats, scan: Floats) -> Floats:
    """From what `Tortuosities` gives: ln of the diffusivities' ratio along each axis."""
    return np.log((twin[..., :-1] + _BARELY) / (scan[..., :-1] + _BARELY))


@dataclass(frozen=True)
class SliceTopology(PoreMeasure):
    """In the planes across an axis: the Euler number, and the spread of chords in each phase."""

    across: int

    def of(
        self, medium: Medium, periodic: bool, mask: Mask | None = None, sides: Sides = None
    ) -> Floats:
        def stacked(volume: Array) -> Array:
            """As one picture, with a row outside the sample after each plane."""
            planes = np.moveaxis(volume.reshape(-1, *volume.shape[-2:]), self.across, 0)
            planes = planes[:: math.ceil(len(planes) / _MOST_PLANES)]
            return np.pad(planes, ((0, 0), (0, 1), (0, 0))).reshape(-1, planes.shape[-1])

        inside = stacked(np.ones(medium.shape, bool) if mask is None else mask)
        picture = stacked(medium)
        crossings = math.prod(unlike_share(picture, axis, 1, False, inside) for axis in range(2))
        phi = picture.sum() / inside.sum()
        euler = euler_characteristic(picture, False, inside) * phi * (1 - phi)
        # As a share of the rates at which lines meet the surface, it has no unit.
        euler = euler / crossings if crossings > 0 else 0.0
        spreads = np.zeros(2)
        for axis in range(2):
            counts = find_runs(walled(picture, False, inside), axis).counts
            spreads += [_spread(whole + cut / 2) for whole, cut, _ in counts]
        return np.array([euler, (spreads[1] - spreads[0]) / 2])

    def findings(self, twin: Floats, scan: Floats) -> list[Finding]:
        """Well connected pores close into loops, around grains of a like size."""
        return [
            Finding(f"{name} is {own:.3f} against {wanted:.3f}", f"{aim}", (wanted - own) / aim)
            for (name, aim), own, wanted in zip(_IN_SLICES.items(), twin, scan, strict=True)
        ]


def _spread(counts: Floats) -> float:
    """Of lengths counted by index: the logarithm of their mean over their geometric mean."""
    if not counts.any():
        return 0.0
    lengths = np.maximum(np.arange(len(counts)), 1)
    return math.log(np.average(lengths, weights=counts)) - np.average(np.log(lengths), 0, counts)


PORE_MEASURES: dict[str, PoreMeasure] = {"volume": Tortuosities()} | {
    f"slices across {name}": SliceTopology(axis) for axis, name in enumerate("zyx")
}
