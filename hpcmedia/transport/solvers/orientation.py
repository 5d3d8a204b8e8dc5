"""Between a sample's axes and the solver's, which has the longest first, for that one is divided.

A picture gets a third axis, one voxel long, along which nothing changes.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Array
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World

# Of a field, rank 0 has about so many voxels at a time.
_PIECE_VOXELS = 2**17


@dataclass(frozen=True)
class Orientation:
    shape: tuple[int, ...]
    world: World

    @property
    def order(self) -> list[int]:
        """The sample's axis for each of the solver's."""
        longest = int(np.argmax(self.shape))
        return [longest, *(axis for axis in range(3) if axis != longest)]

    def along(self, axis: int) -> int:
        """The solver's axis for one of the sample's."""
        return self.order.index(axis)

    def turned(self, sample: Slab) -> Slab:
        """From planes across the sample's first axis to even slabs of the solver's box."""
        world, sides = self.world, (*self.shape, 1)[:3]
        even = sample.moved_to(world.slab(sample.length))
        values = even.values.reshape(len(even.planes), *sides[1:])
        longest = self.order[0]
        if longest:
            planes = np.moveaxis(values, longest, 1)
            shape = sides[0], sides[longest], sides[3 - longest]
            values = world.transposed(
                lambda z: planes[z - even.planes.start], shape, planes.dtype.str
            )
        return Slab.even(np.ascontiguousarray(values), sides[longest], world)

    def pieces(self, components: Sequence[Slab]) -> Iterator[Array]:
        """On rank 0, a field as [voxel, component], piece by piece in the order of the sample.

        Every rank must run through this, though the others get nothing.
        """
        layers, rows, columns = (*self.shape, 1)[:3]
        height = max(_PIECE_VOXELS // columns, 1)
        depth = max(height // rows, 1)
        for z, y in itertools.product(range(0, layers, depth), range(0, rows, height)):
            window = slice(z, z + depth), slice(y, y + height), slice(0, columns)
            across, *others = (window[axis] for axis in self.order)
            first = components[0].planes.start
            own = slice(max(across.start - first, 0), max(across.stop - first, 0)), *others
            if parts := self.world.gather(np.stack([each.values[own] for each in components], -1)):
                piece = np.concatenate(parts).transpose(*np.argsort(self.order), 3)
                yield piece.reshape(-1, len(components))
