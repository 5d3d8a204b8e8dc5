"""A rank's slab of the box, and the numbering of the unknowns in it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcmedia.core.arrays import Floats, Integers, Mask
from hpcmedia.core.compiling import kernel
from hpcmedia.parallel.halo import Halo
from hpcmedia.parallel.slab import Slab
from hpcmedia.transport.multigrid.aggregation import PLACE_BITS
from hpcmedia.transport.multigrid.network import SIDES

# A node's links are in this order: side 2a leads down axis a, and side 2a + 1 up.
STEPS = [(axis, step) for axis in range(3) for step in (-1, 1)]


def shifted(window: NDArray[Any], axis: int = 0, step: int = 0) -> NDArray[Any]:
    """A window less its outer layer; with a step, the neighbours of those voxels."""
    steps = [step * (each == axis) for each in range(3)]
    return window[tuple(slice(1 + s, n - 1 + s) for s, n in zip(steps, window.shape, strict=True))]


class Lattice:
    """Ranks get about equal numbers of the voxels that are `active`."""

    def __init__(self, active: Slab, periodic: tuple[bool, ...]) -> None:
        self.box, self.periodic, self.group = active.shape, periodic, active.group
        self.planes = active.balanced([int(np.count_nonzero(p)) for p in active.values]).planes

    def coordinates(self, axis: int, margin: int = 0) -> Integers:
        """Of the slab and a margin around it, shaped for broadcasting."""
        own = self.planes if axis == 0 else range(self.box[axis])
        line = np.arange(own.start - margin, own.stop + margin)
        return line.reshape([-1 if each == axis else 1 for each in range(3)])

    def window(self, slab: Slab, margin: int, repeat: bool = False) -> NDArray[Any]:
        """The slab and a margin. Beyond a closed face lie zeros, or the face's own values."""
        box = slab.values
        for axis, length in enumerate(self.box):
            line = self.coordinates(axis, margin).ravel()
            inside = line % length if self.periodic[axis] else line.clip(0, length - 1)
            box = box.take(inside, axis) if axis else slab.take(inside.tolist())
            if not (self.periodic[axis] or repeat):
                np.moveaxis(box, axis, 0)[(line < 0) | (line >= length)] = 0
        return box


@dataclass(frozen=True)
class Nodes:
    """The active voxels of a slab, in the order of the array."""

    slab: Lattice
    active: Mask
    halo: Halo

    def pick(self, values: NDArray[Any]) -> NDArray[Any]:
        """From values on the slab, those of the nodes."""
        return np.broadcast_to(values, self.active.shape)[self.active]

    def spread(self, values: Floats) -> Slab:
        """Values of the nodes on the slab, with zeros between."""
        field = np.zeros(self.active.shape, np.float32)
        field[self.active] = values[: self.halo.own]
        return Slab(field, self.slab.planes, self.slab.box[0], self.slab.group)

    def places(self) -> Integers:
        places = np.empty(self.halo.own, np.int64)
        # An even start keeps the blocks of 2³ whole within the slab.
        _locate(self.active, self.slab.planes.start // 2 * 2, places)
        return places


def number(slab: Lattice, active: Mask) -> tuple[Nodes, Integers]:
    """The nodes of a window with a margin of 1, and their numbers in it: -1 where there is none."""
    inner = np.ascontiguousarray(shifted(active))
    numbers = np.full(active.shape, -1, np.int32)
    planes, own = numbers[:, 1:-1, 1:-1], int(np.count_nonzero(inner))
    planes[1:-1][inner] = np.arange(own, dtype=np.int32)
    halo = Halo.alone(own)
    if slab.group.size > 1:
        below, above = active[0, 1:-1, 1:-1], active[-1, 1:-1, 1:-1]
        lower, upper = int(below.sum()), int(above.sum())
        planes[0][below] = own + np.arange(lower)
        planes[-1][above] = own + lower + np.arange(upper)
        down = planes[1][inner[0] & (slab.periodic[0] or slab.planes.start > 0)]
        up = planes[-2][inner[-1] & (slab.periodic[0] or slab.planes.stop < slab.box[0])]
        halo = Halo(slab.group, own, lower, upper, down, up)
    for axis in range(slab.group.size > 1, 3):
        if slab.periodic[axis]:
            layers = np.moveaxis(numbers, axis, 0)
            layers[0], layers[-1] = layers[-2], layers[1]
    return Nodes(slab, inner, halo), numbers


def connect(nodes: Nodes, numbers: Integers) -> tuple[Integers, Integers]:
    """Each node's six neighbours, and a bit for each side on which it has one."""
    neighbours = np.empty(SIDES * nodes.halo.own, np.uint32)
    sides = np.empty(nodes.halo.own, np.uint8)
    _connect(numbers, neighbours, sides)
    return neighbours, sides


@kernel
def _connect(numbers: Integers, neighbours: Integers, sides: Integers) -> None:
    for i in range(1, numbers.shape[0] - 1):
        for j in range(1, numbers.shape[1] - 1):
            for k in range(1, numbers.shape[2] - 1):
                node = numbers[i, j, k]
                if node < 0:
                    continue
                around = (
                    numbers[i - 1, j, k],
                    numbers[i + 1, j, k],
                    numbers[i, j - 1, k],
                    numbers[i, j + 1, k],
                    numbers[i, j, k - 1],
                    numbers[i, j, k + 1],
                )
                bits = 0
                for side in range(SIDES):
                    neighbours[SIDES * node + side] = around[side] if around[side] >= 0 else node
                    bits |= (around[side] >= 0) << side
                sides[node] = bits


@kernel
def _locate(active: Mask, start: int, places: Integers) -> None:
    node = 0
    for i in range(active.shape[0]):
        for j in range(active.shape[1]):
            for k in range(active.shape[2]):
                if active[i, j, k]:
                    places[node] = ((start + i) << PLACE_BITS | j) << PLACE_BITS | k
                    node += 1
