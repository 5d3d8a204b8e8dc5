"""The velocities on the faces between pore voxels, and their viscous network.

Each voxel has those of its three lower faces, so all three components share the voxels' links. On a
closed face the velocity stays zero, and a link to it acts as a wall one voxel away.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import helper, implements, kernel
from hpcmedia.transport.multigrid import chunks
from hpcmedia.transport.multigrid.cycle import Cycle
from hpcmedia.transport.multigrid.network import SIDES, Network, outflow, span, through_links
from hpcmedia.transport.multigrid.triples import get
from hpcmedia.transport.solvers.lattice import INLET, OUTLET, Lattice

# In place of the ground of a face that is closed.
CLOSED = 255
# A face walled in on all sides has this mobility, and no other has less.
LEAST_MOBILITY = 0.1


class Viscous(NamedTuple):
    """The network of all three components, with a ground for each.

    A face of the inlet or outlet stands for half a voxel. `lacking` is that half, as a triple.
    """

    network: Network
    sides: Integers
    held: int
    lacking: Floats


@implements(outflow, Viscous)
def _drag(viscous: Viscous, u: Floats, node: int) -> Any:
    drag, sides = through_links(None, viscous.network, u, node), viscous.sides[np.uint64(node)]
    if sides < INLET:
        return drag
    # Half a voxel has half the shear, but all of the normal stress.
    inward = 2 * viscous.held + (sides & INLET > 0)
    inner = (sides >> inward & 1) * get(u, beside(viscous.network, node, inward))
    return drag + get(viscous.lacking, 0) * (get(u, node) - inner - drag)


class Faces:
    """The lattice is extended along the `held` axis (or -1), to give the outlet's faces a voxel.

    The `cycle` is for the three components at once. On its coarse levels they share one network:
    that of a quantity in the voxels which vanishes on the walls.
    """

    def __init__(self, lattice: Lattice, held: int) -> None:
        self._lattice, own = lattice, lattice.halo.own
        network = Network(None, lattice.neighbours, None, np.empty((own, 3), np.uint8))
        lacking = (np.arange(3) == held).astype(np.float32).reshape(1, 3) / 2
        self.viscous = viscous = Viscous(network, lattice.sides, held, lacking)
        inverse_diagonal, shared = np.empty((own, 3), np.float32), np.empty(own, np.float32)
        chunks.each(_find_walls, own, network, lattice.sides, held, inverse_diagonal, shared)
        level = lattice.level(None, shared)
        if held >= 0:
            # The inlet and the outlet are walls to the two components that lie in them.
            surplus = np.zeros((own, 3), np.float32)
            surplus[lattice.sides[:own] >= INLET] = 2 * (np.arange(3) != held)
            level = replace(level, surplus=surplus)
        self.cycle = Cycle(level, np.dtype((np.float32, 3)), (viscous, inverse_diagonal))

    def mark_open(self, u: Floats) -> None:
        """Sets the own velocities to 1 on open faces, and 0 on closed ones."""
        ground = self.viscous.network.ground

        def mark(start: int, stop: int) -> None:
            u[start:stop] = ground[start:stop] != CLOSED

        chunks.each(mark, len(ground), cost=1 / 4)

    def darcy_conductances(self) -> tuple[Floats, Floats]:
        """The voxels' weights and ground: about the velocities that a unit force alone drives."""
        halo, sides = self._lattice.halo, self._lattice.sides
        force, mobility = np.zeros((2, halo.length, 3), np.float32)
        self.mark_open(force)
        force[np.flatnonzero(sides >= INLET)] *= 1 - self.viscous.lacking
        self.cycle.apply(force, mobility)
        halo.update(mobility)
        weights, ground = np.empty(SIDES * halo.own, np.float32), np.zeros(halo.own, np.float32)
        darcy = Network(None, self._lattice.neighbours, weights, ground)
        chunks.each(_conduct, halo.own, mobility, sides, self.viscous.held, darcy)
        return weights, ground


@helper
def beside(network: Network, node: int, side: int) -> int:
    return network.neighbours[np.uint64(SIDES * node + side)]


@kernel
def _find_walls(
    network: Network,
    sides: Integers,
    held: int,
    inverse_diagonal: Floats,
    shared: Floats,
    start: int,
    stop: int,
) -> None:
    """A neighbour on a wall is at rest one voxel away.

    One inside the solid, or beyond the inlet or outlet, mirrors the velocity with the opposite
    sign, which puts the wall half way.
    """
    for node in span(start, stop):
        own, linked, walls = sides[node], 0, 0
        for side in range(SIDES):
            linked += beside(network, node, side) != np.uint32(node)
            walls += (side >> 1 != held or own < INLET) & ~own >> side
        last = held >= 0 and sides[beside(network, node, 2 * held + 1)] & OUTLET > 0
        for axis in range(3):
            # At the inlet there is no voxel below, and the link leads back to this one.
            lower = sides[beside(network, node, 2 * axis)]
            if axis == held:
                is_open = own & (INLET | 1 << 2 * axis) > 0
                ground = int(own & (OUTLET | 2 << 2 * axis) == 0)
            else:
                is_open = own & (OUTLET | 1 << 2 * axis) == 1 << 2 * axis
                ground = int(own & 2 << 2 * axis == 0) + int(last)
            for side in range(SIDES):
                ground += int((side >> 1 != axis) * (~own >> side & 1) * (2 - (lower >> side & 1)))
            network.ground[node, axis] = ground if is_open else CLOSED
            diagonal = (
                (ground + linked + 1) / 2 if axis == held and own >= INLET else ground + linked
            )
            inverse_diagonal[node, axis] = is_open / max(diagonal, 1)
        shared[node] = 2 * walls


@kernel
def _conduct(
    mobility: Floats, sides: Integers, held: int, darcy: Network, start: int, stop: int
) -> None:
    """Each face conducts between its two voxels, or over half the distance to the outside."""
    for node in span(start, stop):
        for side in range(SIDES):
            other = beside(darcy, node, side)
            conductance = max(
                mobility[other if side & 1 else np.uint32(node), side >> 1], LEAST_MOBILITY
            )
            outside = (sides[node] | sides[other]) & OUTLET > 0
            darcy.weights[SIDES * node + side] = 0 if outside else conductance
            at_inlet = side == 2 * held and sides[node] & INLET > 0
            if at_inlet or (outside and not sides[node] & OUTLET):
                darcy.ground[node] += 2 * conductance
