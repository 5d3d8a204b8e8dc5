"""From a medium to one property along each axis: closed pores, boundaries and the tensor."""

import math
import weakref
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.descriptors.percolation import crossed_axes
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World
from hpcmedia.records.solved import Direction, Solved
from hpcmedia.transport.solvers.iterate import Iterate
from hpcmedia.transport.solvers.krylov import Stopping
from hpcmedia.transport.solvers.observer import Field, Observer
from hpcmedia.transport.solvers.orientation import Orientation


class Equations(Protocol):
    """A discretised problem. Axes are those of its box; numbers are sums over the voxels."""

    precision: type

    def solve(
        self, axis: int, stopping: Stopping, start: Iterate | None = None
    ) -> tuple[Iterate, float]:
        """`start` is used up."""

    def coupling(self, axis: int, x: Iterate, other_axis: int, other: Iterate) -> float: ...

    def throat(self, axis: int, x: Iterate, value: float) -> float:
        """Of the solution that `solve` has just returned."""

    def fields(self, axis: int, x: Iterate) -> Iterator[Slab]:
        """The potential's departure from a uniform fall, and then the flux along each axis."""

    def stored(self, x: Iterate) -> dict[str, Slab]: ...

    def restored(self, arrays: MutableMapping[str, Slab]) -> Iterate: ...


# From the active voxels, the periodic axes, and the axis with open faces.
Discretise = Callable[[Slab, tuple[bool, ...], int | None], Equations]


@dataclass(frozen=True)
class Property:
    """Its equations, the `crossings` of the phase that carries it, and each axis's factor."""

    discretise: Discretise
    crossings: Slab
    scales: Sequence[float] = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Experiment:
    """A sample of 2 or 3 dimensions, of which `volume` voxels are inside, driven along `axes`.

    Axes are the sample's, and slabs are of the solver's box: see `Orientation`.
    """

    shape: tuple[int, ...]
    periodic: bool
    volume: int
    axes: Sequence[int]
    tolerance: float
    world: World

    def __post_init__(self) -> None:
        if self.world.size > max(self.shape):
            raise InputError(
                f"{self.world.size} ranks cannot share {max(self.shape)} planes of voxels; "
                f"start at most {max(self.shape)}"
            )

    @property
    def orientation(self) -> Orientation:
        return Orientation(self.shape, self.world)

    def crossings(self, phase: Slab) -> Slab:
        return crossed_axes(phase, self.periodic, self.world)

    def percolating(self, crossings: Slab, axes: Sequence[int]) -> Slab:
        """The voxels whose clusters percolate along any of these axes."""
        bits = sum(1 << self.orientation.along(axis) for axis in axes)
        return crossings.like(crossings.values & bits > 0)

    def open_axes(self, crossings: Slab) -> list[int]:
        """Of the driven axes, those along which anything percolates."""
        own = np.bitwise_or.reduce(crossings.values, axis=None)
        bits = np.bitwise_or.reduce(self.world.gather_everywhere(int(own)))
        return [axis for axis in self.axes if bits >> self.orientation.along(axis) & 1]

    def unsolved(self) -> Solved:
        whole = self.periodic and len(self.axes) == len(self.shape)
        return Solved(tensor=np.zeros((len(self.shape),) * 2) if whole else None)

    def run(self, wanted: Property, solved: Solved, observer: Observer) -> None:
        """Add the directions that `solved` lacks. Only clusters that percolate are kept."""
        axes = self.open_axes(wanted.crossings)
        solved.directions |= {axis: Direction() for axis in self.axes if axis not in axes}
        # Periodic directions differ only in their drive, and share one set-up.
        for together in [axes] if self.periodic else [[axis] for axis in axes]:
            if left := [axis for axis in together if axis not in solved.directions]:
                observer.report(left[0], math.inf)
                _SetUp(self, wanted, together, observer).solve(left, solved)


class _SetUp:
    """The equations that some directions share."""

    def __init__(
        self, experiment: Experiment, wanted: Property, axes: list[int], observer: Observer
    ) -> None:
        self._experiment, self._axes, self._observer = experiment, axes, observer
        self._orientation, self._scales = experiment.orientation, wanted.scales
        # Made when needed, and not held while the solver iterates.
        self._active = partial(experiment.percolating, wanted.crossings, axes)
        dimensions, order = len(experiment.shape), self._orientation.order
        periodic = tuple(experiment.periodic or axis >= dimensions for axis in order)
        held = None if experiment.periodic else self._orientation.along(axes[0])
        self._equations = wanted.discretise(self._active(), periodic, held)

    def solve(self, axes: list[int], solved: Solved) -> None:
        for axis in axes:
            x, direction = self._iterate(axis)
            if solved.tensor is not None:
                for other in self._axes[: self._axes.index(axis)]:
                    entry = self._coupling(axis, x, other)
                    solved.tensor[axis, other] = solved.tensor[other, axis] = entry
                solved.tensor[axis, axis] = direction.value
                if axis != self._axes[-1]:
                    equations = self._equations
                    self._observer.keep(axis, equations.stored(x.astype(equations.precision)))
            solved.directions[axis] = direction
            self._observer.finished(axis, self._fields(axis, x))
            del x

    def _iterate(self, axis: int) -> tuple[Iterate, Direction]:
        equations, observer, along = self._equations, self._observer, self._orientation.along(axis)

        def pause(x: Iterate) -> None:
            observer.pause(axis, judge.state(), partial(equations.stored, x))

        stopping = Stopping(self._experiment.tolerance, partial(observer.report, axis), pause)
        # A cycle of references would keep these equations in memory beside the next ones.
        judge = weakref.proxy(stopping)
        start = None
        if interrupted := observer.interrupted(axis):
            stopping.restore(interrupted[0])
            start = equations.restored(interrupted[1])
        x, value = equations.solve(along, stopping, start)
        mean = value / self._experiment.volume * self._scales[axis]
        throat = equations.throat(along, x, value)
        return x, Direction(mean, stopping.error, stopping.iterations, throat)

    def _coupling(self, axis: int, x: Iterate, other: int) -> float:
        along, y = self._orientation.along, self._equations.restored(self._observer.kept(other))
        entry = self._equations.coupling(along(axis), x, along(other), y) / self._experiment.volume
        return entry * min(self._scales[axis], self._scales[other])

    def _fields(self, axis: int, x: Iterate) -> Iterator[Field]:
        """The potential, and then the flux, with its components in the order x, y, z."""
        orientation, slabs = (
            self._orientation,
            self._equations.fields(self._orientation.along(axis), x),
        )
        yield orientation.pieces([self._potential(axis, next(slabs))])
        flux, scale = list(slabs), self._scales[axis]
        by_name = [*reversed(range(len(orientation.shape))), 2][:3]
        # In single precision, unless the unit of conductivity would strain its range.
        factor = np.float32(scale) if 1e-15 < scale < 1e15 else np.float64(scale)
        pieces = orientation.pieces([flux[orientation.along(each)] for each in by_name])
        yield (piece * factor for piece in pieces)

    def _potential(self, axis: int, departure: Slab) -> Slab:
        along, values = self._orientation.along(axis), departure.values
        fall = np.arange(departure.shape[along])[::-1] + 0.5
        np.moveaxis(values, along, -1)[...] += fall if along else fall[departure.planes]
        values *= self._active().moved_to(departure.planes).values
        return departure
