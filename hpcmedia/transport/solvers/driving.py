"""From a medium to one property along each axis: closed pores, boundaries and the tensor."""

import math
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np

from hpcmedia.core.arrays import Floats, Mask
from hpcmedia.core.errors import InputError
from hpcmedia.descriptors.clusters import crossed_axes
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World
from hpcmedia.transport.solvers.iterate import Iterate
from hpcmedia.transport.solvers.krylov import Stopping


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
class Direction:
    """The mean flux for a unit gradient along one axis, and its estimated relative error.

    `throat` is the width, in voxels, of the passages that resist the most. The fields are on rank
    0, if they were asked for; the flux has its components last, in the order x, y, z.
    """

    value: float = 0.0
    error: float = 0.0
    iterations: int = 0
    throat: float = math.inf
    potential: Floats | None = None
    flux: Floats | None = None


@dataclass
class Solved:
    """By the axes of the array. Only a periodic medium solved along all of them has a tensor."""

    directions: dict[int, Direction] = field(default_factory=dict)
    tensor: Floats | None = None


@dataclass(frozen=True)
class Experiment:
    """A box of 2 or 3 dimensions, of which `volume` voxels are sample, driven along `axes`."""

    shape: tuple[int, ...]
    periodic: bool
    volume: int
    axes: Sequence[int]
    tolerance: float
    world: World
    keep_fields: bool = False

    def __post_init__(self) -> None:
        if self.world.size > max(self.shape):
            raise InputError(
                f"{self.world.size} ranks cannot share {max(self.shape)} planes of voxels; "
                f"start at most {max(self.shape)}"
            )

    @property
    def _order(self) -> list[int]:
        """The array's axes as the solver has them: the longest first, for that one is divided.

        A picture gets a third axis, one voxel long and periodic, along which nothing changes.
        """
        longest = int(np.argmax(self.shape))
        return [longest, *(axis for axis in range(3) if axis != longest)]

    def orient(self, array: np.ndarray) -> Slab:
        box = np.atleast_3d(array).transpose(self._order)
        own = self.world.slab(len(box))
        return Slab.even(box[own.start : own.stop], len(box), self.world)

    def crossings(self, phase: Mask) -> np.ndarray:
        """`crossed_axes`, found by one rank: labelling the whole box takes 4 bytes a voxel."""
        return self.world.on_root(lambda: crossed_axes(phase, self.periodic))

    def run(
        self, discretise: Discretise, crossings: np.ndarray, report: Callable[[int, float], None]
    ) -> Solved:
        """Only clusters that percolate are kept. `report` hears of each axis's falling error."""
        crossed = int(np.bitwise_or.reduce(crossings, axis=None))
        axes = [axis for axis in self.axes if crossed >> axis & 1]
        solved = Solved({axis: Direction() for axis in self.axes})
        if self.periodic and len(self.axes) == len(self.shape):
            solved.tensor = np.zeros((len(self.shape),) * 2)
        # Periodic directions differ only in their drive, and share one set-up.
        for group in [axes] if self.periodic and axes else [[axis] for axis in axes]:
            active = crossings & sum(1 << axis for axis in group) > 0
            self._run_together(discretise, active, group, report, solved)
        return solved

    def _run_together(
        self,
        discretise: Discretise,
        active: Mask,
        axes: list[int],
        report: Callable[[int, float], None],
        solved: Solved,
    ) -> None:
        report(axes[0], math.inf)
        periodic = tuple(self.periodic or axis >= len(self.shape) for axis in self._order)
        held = None if self.periodic else self._order.index(axes[0])
        equations = discretise(self.orient(active), periodic, held)
        earlier: dict[int, Iterate] = {}
        for axis in axes:
            stopping = Stopping(self.tolerance, partial(report, axis))
            along = self._order.index(axis)
            x, value = equations.solve(along, stopping)
            solved.directions[axis] = Direction(
                value / self.volume,
                stopping.error,
                stopping.iterations,
                equations.throat(along, x, value),
                *(self._fields(equations, axis, x, active) if self.keep_fields else (None, None)),
            )
            if solved.tensor is not None:
                solved.tensor[axis, axis] = value / self.volume
                for other, y in earlier.items():
                    entry = equations.coupling(along, x, self._order.index(other), y) / self.volume
                    solved.tensor[axis, other] = solved.tensor[other, axis] = entry
                if axis != axes[-1]:
                    earlier[axis] = x.astype(equations.precision)
            del x

    def _fields(
        self, equations: Equations, axis: int, x: Iterate, active: Mask
    ) -> tuple[Floats | None, Floats | None]:
        fields = equations.fields(self._order.index(axis), x)
        parts = [list(self.world.in_turn([part.values])) for part in fields]
        wholes = [np.concatenate(each) if each else None for each in parts]
        back = np.argsort(self._order)
        boxes = [box.transpose(back).reshape(self.shape) for box in wholes if box is not None]
        if not boxes:
            return None, None
        potential, *flux = boxes
        np.moveaxis(potential, axis, -1)[...] += np.arange(self.shape[axis])[::-1] + 0.5
        by_name = [*reversed(range(len(self.shape))), 2][:3]
        return potential * active, np.stack([flux[back[each]] for each in by_name], -1)
