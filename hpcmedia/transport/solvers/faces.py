"""One component of the velocity, on the faces between pore voxels, and its viscous network."""

import numpy as np

from hpcmedia.core.arrays import Floats, Integers, Mask
from hpcmedia.parallel.halo import Halo
from hpcmedia.transport.multigrid.cycle import Cycle
from hpcmedia.transport.multigrid.network import SIDES, Network
from hpcmedia.transport.solvers.lattice import STEPS, Lattice, connect, number, shifted


class Faces:
    """Each face is named after the voxel above it along the axis.

    `pores` is a window with a margin of 2, and `cells` numbers the pressures with a margin of 1.
    If the axis is `held`, the box's first and last layers lie outside the sample.
    """

    def __init__(
        self, slab: Lattice, pores: Mask, axis: int, held: bool, cells: Integers, pressures: Halo
    ) -> None:
        beside = shifted(pores).view(np.uint8) + shifted(pores, axis, -1)
        self.nodes, numbers = number(slab, beside == 2)
        nodes, halo = self.nodes, self.nodes.halo
        neighbours, _ = connect(nodes, numbers)

        # A neighbour on a wall is at rest one voxel away. One inside the solid mirrors the
        # velocity, which puts the wall half way.
        across = np.zeros(nodes.active.shape, np.uint8)
        along = np.zeros_like(across)
        for direction, step in STEPS:
            there = shifted(beside, direction, step)
            if direction == axis:
                along += there < 2
            else:
                across += 2 - there
        ground, weights = nodes.pick(across + along).astype(np.float32), None
        self.volumes = np.ones(halo.own, np.float32)
        if held:
            outer = nodes.pick(np.isin(slab.coordinates(axis), (1, slab.box[axis] - 1)))
            self.volumes[outer] = 0.5
            ground[outer] = (nodes.pick(across)[outer] / 2) + nodes.pick(along)[outer] - 1
            weights = np.ones(SIDES * halo.own, np.float32)
            weights.reshape(-1, SIDES)[outer] = [
                1 if direction == axis else 0.5 for direction, _ in STEPS
            ]
        self.network = Network(None, neighbours, weights, ground)
        self.cycle = Cycle(self.network, halo, nodes.places(), np.float32)

        # The voxels below and above each face. Of the halo's faces, only those on the slab's top
        # touch one of its voxels.
        self.cells = np.full((halo.length, 2), pressures.length, np.uint32)
        for end, step in enumerate((-1, 0)):
            found = nodes.pick(shifted(cells, axis, step))
            self.cells[: halo.own, end] = np.where(found < 0, pressures.length, found)
        if axis == 0 and halo.above:
            top = numbers[-1, 1:-1, 1:-1] >= 0
            for end, plane in enumerate(cells[-2:, 1:-1, 1:-1]):
                self.cells[-halo.above :, end] = np.where(plane < 0, pressures.length, plane)[top]

    def mobility(self) -> Floats:
        """About the velocities that a unit force drives without a pressure, halo included."""
        velocity = np.zeros(self.nodes.halo.length, np.float32)
        self.cycle.apply(self.volumes, velocity)
        # A face walled in on all sides has 1/10, and no other has less.
        np.maximum(velocity, 0.1, out=velocity)
        self.nodes.halo.update(velocity)
        return velocity
