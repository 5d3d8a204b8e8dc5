"""One rank's part of a network, with where its nodes lie."""

from dataclasses import dataclass

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.parallel.halo import Halo
from hpcmedia.transport.multigrid.network import Network

# A place is a voxel's three coordinates in one integer, with this many bits each.
PLACE_BITS = 21


@dataclass(frozen=True)
class Level:
    """`places` increase from node to node, and count planes from the slab's first.

    The slab's `extent` is its number of planes and of rows. Coarsening joins nodes within blocks of
    this `width`, in voxels. Each node lies within one `tile` of so many planes and rows.

    Where the unknowns are triples, `surplus` may give each component more ground.
    """

    network: Network
    halo: Halo
    places: Integers
    extent: tuple[int, int]
    width: int = 2
    tile: tuple[int, int] = (1, 1)
    surplus: Floats | None = None

    def with_surplus(self) -> Network:
        if self.surplus is None:
            return self.network
        return self.network._replace(ground=self.network.ground[:, None] + self.surplus)


def place_mask(*sides: int) -> int:
    """The bits that places share if they lie in one box of a grid. Its sides are powers of two."""
    mask = 0
    for side in sides:
        mask = mask << PLACE_BITS | -side & (1 << PLACE_BITS) - 1
    return mask
