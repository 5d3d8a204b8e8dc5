"""The planes that have been set, of which each rank keeps a slab."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Array, Medium, Packed
from hpcmedia.core.packing import pack, unpack
from hpcmedia.stages.noise_shaping.region import Region

# All ranks keep the last two planes of each front, since the next are joined to them.
_RECENT = 4


def from_owner(region: Region, z: int, plane: Callable[[int], Array]) -> Array:
    """What the rank whose slab holds z makes of that plane, for all ranks."""
    group = region.group
    owner = ((z + 1) * group.size - 1) // region.planes
    own: Any = plane(z) if group.rank == owner else None
    return group.broadcast(own, owner)


class Stack:
    """All ranks must set and get the same planes."""

    def __init__(self, region: Region) -> None:
        self._region, self.own = region, region.group.slab(region.planes)
        _, rows, self._width = region.shape
        self.bits: Packed = np.zeros((len(self.own), rows, -(-self._width // 8)), np.uint8)
        self._recent: dict[int, Medium] = {}

    def __setitem__(self, z: int, plane: Medium) -> None:
        if z in self.own:
            self.bits[z - self.own.start] = pack(plane)
        self._recent.pop(z, None)
        self._recent = dict([*self._recent.items(), (z, plane)][-_RECENT:])

    def __getitem__(self, z: int) -> Medium:
        if z in self._recent:
            return self._recent[z]
        bits = from_owner(self._region, z, lambda z: self.bits[z - self.own.start])
        return unpack(bits, self._width)

    def take(self, planes: list[int]) -> Packed:
        """Each rank may ask for other ones."""
        return self._region.group.planes(self.bits, self.own, planes)

    def own_plane(self, z: int) -> Medium:
        return unpack(self.bits[z - self.own.start], self._width)
