"""One rank's part of a network, with where its nodes lie."""

from dataclasses import dataclass

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.parallel.halo import Halo
from hpcmedia.transport.multigrid.network import Network

# A place is a voxel's three coordinates in one integer, with this many bits each.
PLACE_BITS = 21
# A cell that is this much longer along one axis than along another has only weak links along it.
ELONGATED = 1.5
# A link joins two pieces if it has this share of the conductance of the lesser one's best node.
# It lies below the 1/6 of an open lattice, and keeps two wide pores apart at a narrow throat.
STRONG = 0.1


@dataclass(frozen=True)
class Level:
    """`places` increase from node to node, and count planes from the slab's first.

    The slab's `extent` is its number of planes and of rows. A voxel's sides are its `spacing`.
    A node stands for a `cell` of so many voxels, and lies in a `tile` of so many planes and rows.

    Where the unknowns are triples, `surplus` may give each component more ground.
    """

    network: Network
    halo: Halo
    places: Integers
    extent: tuple[int, int]
    spacing: tuple[float, ...]
    cell: tuple[int, ...] = (1, 1, 1)
    tile: tuple[int, int] = (1, 1)
    surplus: Floats | None = None
    strong: float = STRONG

    @property
    def lengths(self) -> list[float]:
        """The sides of a cell, over the shortest."""
        lengths = [voxels * side for voxels, side in zip(self.cell, self.spacing, strict=True)]
        return [length / min(lengths) for length in lengths]

    @property
    def block(self) -> tuple[int, ...]:
        """The next level's cell, which grows only along strong links.

        Relaxation smooths along no others. This is the semi-coarsening of Trottenberg, Oosterlee
        and Schüller, Multigrid (2001), chapter 5.
        """
        pairs = zip(self.cell, self.lengths, strict=True)
        return tuple(voxels * (2 if length < ELONGATED else 1) for voxels, length in pairs)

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
