"""The modes of all planes, divided among ranks either by plane or by mode.

A *column* is one mode's values along z. Columns go in bundles of a fixed width, the last filled up
with zeros, so that each is transformed alike by whichever rank and thread has it.
"""

from collections.abc import Callable

import numpy as np

from hpcmedia.core.arrays import Array
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group

WIDTH = 128


class Columns:
    """own: this rank's bundles, of `count` in all."""

    def __init__(self, modes: int, planes: int, group: Group) -> None:
        self._modes, self._planes, self._group = modes, planes, group
        self.count = -(-modes // WIDTH)
        self.own = group.slab(self.count)

    def bundled(self, values: Array) -> Array:
        """[..., bundle, column], from [..., mode]."""
        bundles = np.zeros((*values.shape[:-1], self.count * WIDTH), values.dtype)
        bundles[..., : self._modes] = values
        return bundles.reshape(*values.shape[:-1], self.count, WIDTH)

    def own_part(self, values: Array) -> Array:
        return self.bundled(values)[self.own.start : self.own.stop]

    def joined(self, own: Array) -> Array:
        """[mode, ...], from every rank's [own bundle, column, ...]."""
        return self._group.joined(own, self.count).reshape(-1, *own.shape[2:])[: self._modes]

    def from_planes(self, modes: Callable[[range], Array], dtype: type, thickness: int) -> Array:
        """[own bundle, z, column], from [z, mode] for up to so many of this rank's planes."""
        shape = self._planes, self.count, WIDTH
        return self._group.transposed_in_blocks(
            lambda run: self.bundled(modes(run)), shape, dtype, thickness
        )

    def to_planes(self, bundles: Callable[[range], Array], dtype: type) -> Array:
        """[own z, mode], from [bundle, z, column] for a few of this rank's bundles at a time."""
        shape = self.count, self._planes, WIDTH
        planes = self._group.transposed_in_blocks(
            bundles, shape, dtype, threads.thickness_for(shape[1:])
        )
        return planes.reshape(len(planes), self.count * WIDTH)[:, : self._modes]
