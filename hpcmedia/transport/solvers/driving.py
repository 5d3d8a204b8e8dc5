"""From a medium to one property along each axis: closed pores, boundaries and the tensor."""

import math
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.descriptors.percolation import crossed_axes
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World
from hpcmedia.records.solved import Direction, Solved
from hpcmedia.transport.solvers.iterate import Iterate, Storage
from hpcmedia.transport.solvers.krylov import Stopping
from hpcmedia.transport.solvers.observer import Field, Observer
from hpcmedia.transport.solvers.orientation import Orientation


class Equations(Protocol):
    """A discretised problem. Axes are those of its box; numbers are sums over the voxels.

    The drive is a fall of 1 per voxel, however long that is along the driven axis.
    """

    precision: type
    storage: Storage

    def solve(
        self, axis: int, stopping: Stopping, start: Iterate | None = None
    ) -> tuple[Iterate, float]:
        """`start` is used up."""

    def coupling(self, axis: int, x: Iterate, other_axis: int, other: Iterate) -> float: ...

    def measures(self, axis: int, x: Iterate, value: float) -> Direction:
        """The throat's width and the like, of the solution that `solve` has just returned."""

    def fields(self, axis: int, x: Iterate) -> Iterator[Slab]:
        """The potential's departure from a uniform fall, and then the flux along each axis."""


class Correction(Protocol):
    """What smooth walls would add to the numbers of some `Equations`."""

    def measure(
        self, solutions: Sequence[tuple[int, Floats]], value: float
    ) -> tuple[Floats, float]:
        """Gains for one to three solutions, each with its axis; the first has this `value`.

        The matrix has the gain of that value, and of each coupling. With it comes the relative
        error that the grid may still cause in the value.
        """


# From the active voxels, the periodic axes, and the axis with open faces.
Discretise = Callable[[Slab, tuple[bool, ...], int | None], Equations]


@dataclass(frozen=True)
class Property:
    """Its equations, the `crossings` of the phase that carries it, and each axis's factor.

    `correction` is made from the equations, if their walls are to be corrected.
    """

    discretise: Discretise
    crossings: Slab
    scales: Sequence[float] = (1.0, 1.0, 1.0)
    correction: Callable[[Any], Correction] | None = None


@dataclass(frozen=True)
class Experiment:
    """A sample of 2 or 3 dimensions, of which `volume` voxels are inside, driven along `axes`.

    Axes are the sample's, and slabs are of the solver's box: see `Orientation`. `spacing` is the
    sides of a voxel, over the shortest. With `mirror`, a fluid slips along the sample's sides.
    """

    shape: tuple[int, ...]
    periodic: bool
    volume: int
    axes: Sequence[int]
    tolerance: float
    world: World
    spacing: Sequence[float] | None = None
    mirror: bool = False

    def __post_init__(self) -> None:
        if self.world.size > max(self.shape):
            raise InputError(
                f"{self.world.size} ranks cannot share {max(self.shape)} planes of voxels; "
                f"start at most {max(self.shape)}"
            )
        if self.mirror and self.periodic:
            raise InputError("a periodic medium has no sides to mirror; leave out --sides")

    @property
    def orientation(self) -> Orientation:
        return Orientation(self.shape, self.world)

    @property
    def turned_spacing(self) -> tuple[float, ...]:
        """Along the solver's three axes."""
        sides = [*(() if self.spacing is None else self.spacing), 1.0, 1.0, 1.0]
        return tuple(float(sides[axis]) for axis in self.orientation.order)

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
        self._correction = wanted.correction and wanted.correction(self._equations)

    def solve(self, axes: list[int], solved: Solved) -> None:
        for axis in axes:
            x, value, direction = self._iterate(axis)
            if solved.tensor is not None:
                self._enter(axis, x, direction, solved.tensor)
            solved.directions[axis] = self._corrected(axis, x, value, direction, solved)
            self._observer.finished(axis, self._fields(axis, x))
            del x

    def _iterate(self, axis: int) -> tuple[Iterate, float, Direction]:
        equations, observer, along = self._equations, self._observer, self._orientation.along(axis)

        def pause(x: Iterate) -> None:
            observer.pause(axis, judge.state(), partial(equations.storage.stored, x))

        stopping = Stopping(self._experiment.tolerance, partial(observer.report, axis), pause)
        # A cycle of references would keep these equations in memory beside the next ones.
        judge = weakref.proxy(stopping)
        start = None
        if interrupted := observer.interrupted(axis):
            stopping.restore(interrupted[0])
            start = equations.storage.restored(interrupted[1])
        x, value = equations.solve(along, stopping, start)
        unit, measures = self._unit(axis, axis), equations.measures(along, x, value)
        error, iterations = stopping.error, stopping.iterations
        return x, value, replace(measures, value=value * unit, error=error, iterations=iterations)

    def _enter(self, axis: int, x: Iterate, direction: Direction, tensor: Floats) -> None:
        """The tensor's entries for this direction and the earlier ones."""
        equations, along = self._equations, self._orientation.along
        tensor[axis, axis] = direction.value
        for other in self._axes[: self._axes.index(axis)]:
            entry = equations.coupling(along(axis), x, along(other), self._kept(other))
            tensor[axis, other] = tensor[other, axis] = entry * self._unit(axis, other)
        if axis != self._axes[-1]:
            self._observer.keep(axis, equations.storage.stored(x.astype(equations.precision)))

    def _kept(self, axis: int) -> Iterate:
        return self._equations.storage.restored(self._observer.kept(axis))

    def _corrected(
        self, axis: int, x: Iterate, value: float, direction: Direction, solved: Solved
    ) -> Direction:
        """The last direction's pass over the walls also makes the smooth tensor."""
        if not self._correction:
            return direction
        tensor, along = solved.tensor if axis == self._axes[-1] else None, self._orientation.along
        earlier = [] if tensor is None else self._axes[:-1]
        solutions = [(along(axis), x.x), *((along(each), self._kept(each).x) for each in earlier)]
        gains, grid_error = self._correction.measure(solutions, value)
        smooth = direction.value + float(gains[0, 0]) * self._unit(axis, axis)
        if tensor is not None:
            diagonal = [smooth, *(solved.directions[each].smooth for each in earlier)]
            axes, solved.smooth_tensor = [axis, *earlier], tensor.copy()
            units = [[self._unit(row, column) for column in axes] for row in axes]
            solved.smooth_tensor[np.ix_(axes, axes)] += gains * units
            solved.smooth_tensor[axes, axes] = diagonal
        return replace(direction, smooth=smooth, grid_error=grid_error)

    def _side(self, axis: int) -> float:
        return self._experiment.turned_spacing[self._orientation.along(axis)]

    def _unit(self, axis: int, other: int) -> float:
        """From a sum of the equations to a mean for unit gradients along two axes."""
        scale = min(self._scales[axis], self._scales[other])
        return scale * self._side(axis) * self._side(other) / self._experiment.volume

    def _fields(self, axis: int, x: Iterate) -> Iterator[Field]:
        """The potential, and then the flux, with its components in the order x, y, z."""
        orientation = self._orientation
        slabs = self._equations.fields(orientation.along(axis), x)
        yield orientation.pieces([self._potential(axis, next(slabs))])
        flux, scale = list(slabs), self._scales[axis] * self._side(axis)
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
        values *= np.float32(self._side(axis))
        return departure
