"""Stokes flow on a staggered grid: pressures in the pore voxels, velocities on the faces between.

The system is [A G; Gᵀ 0] (u, p) = (f, 0), with viscosity 1 and a unit body force f. The number is
2 f·u − xᵀKx, which at the solution is the sum of the velocities along the force.

Where the pressure is held on two outer faces, the flow is that of the sample and its mirror images:
it crosses those faces at right angles, and a velocity on one stands for half a voxel.
"""

import math
from collections.abc import Iterator

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import helper, kernel
from hpcmedia.parallel.slab import Slab
from hpcmedia.records.solved import Direction
from hpcmedia.transport.multigrid import chunks
from hpcmedia.transport.multigrid.cycle import Cycle
from hpcmedia.transport.multigrid.network import outflow, span
from hpcmedia.transport.multigrid.triples import component, get
from hpcmedia.transport.solvers import krylov
from hpcmedia.transport.solvers.faces import CLOSED, Faces, Viscous, beside
from hpcmedia.transport.solvers.iterate import Iterate, Storage
from hpcmedia.transport.solvers.lattice import CUBES, INLET, OUTLET, Lattice

# The pressure is preconditioned by LOCAL + (GᵀWG)⁻¹, with W = A⁻¹f: the first term is exact
# for short waves, and the second for waves longer than the pores. They overlap in between, so
# the first is lowered from 1, which saves a sixth of the steps in tight media.
LOCAL = 0.6


class Stokes:
    """Flow through the `active` voxels. `held` is the axis whose outer faces are open, if any.

    The fluid sticks to the sample's other sides, or slips along them if they are a `mirror`.
    `labels` are needed only if some lie outside the sample: those above 1.

    A vector has each voxel's three velocities, and then the pressures. Both parts have a halo.
    """

    precision: type = np.float32

    def __init__(
        self,
        active: Slab,
        periodic: tuple[bool, ...],
        held: int | None,
        spacing: tuple[float, ...] = CUBES,
        mirror: bool = False,
        labels: Slab | None = None,
    ) -> None:
        self._lattice = lattice = Lattice(active, periodic, held, spacing, extended=True)
        self._per_length = tuple(1 / side for side in spacing)
        self._held, self._mirror, self._labels = held, mirror, labels
        self.group, self._halo = active.group, lattice.halo
        own, length = lattice.halo.own, lattice.halo.length
        self.length = 4 * length
        parts = slice(0, 3 * own), slice(3 * length, 3 * length + own)
        self.storage = Storage(self.group, self.length, parts)
        self._faces = Faces(lattice, -1 if held is None else held, self._rim() if mirror else None)
        self._darcy = Cycle(lattice.level(*self._faces.darcy_conductances()), self.precision)

    def _parts(self, x: Floats) -> tuple[Floats, Floats]:
        cut = 3 * self._halo.length
        return x[:cut].reshape(-1, 3), x[cut:]

    def _rim(self) -> Integers:
        """For each node, a bit for each side that is the sample's own, and not solid or open."""
        lattice, labels = self._lattice, self._labels
        solid = lattice.active if labels is None else labels.like((labels.values == 1).view("u1"))
        across = INLET - 1 ^ 3 << 2 * (self._held or 0)
        return ~(lattice.contrasts(solid) | lattice.sides[: self._halo.own]) & across

    def solve(
        self, axis: int, stopping: krylov.Stopping, start: Iterate | None = None
    ) -> tuple[Iterate, float]:
        return krylov.minres(self, axis, stopping, start)

    def _apply(self, axis: int, x: Floats, out: Floats, keep: float, scale: float) -> Floats:
        """Sets out to keep × out + scale × (K x − f), with f along an axis, or zero for -1.

        Returns xᵀ(K x − f), and the work that the force along each axis would do.
        """
        for part in self._parts(x):
            self._halo.update(part)
        vectors = self._per_length, *self._parts(x), *self._parts(out), keep, scale
        return krylov.summed(
            self.group, chunks.each(_apply, self._halo.own, self._faces.viscous, axis, *vectors)
        )

    def multiply(self, x: Floats, out: Floats, keep: float, scale: float) -> float:
        return float(self._apply(-1, x, out, keep, scale)[0])

    def residual(self, axis: int, x: Floats, r: Floats) -> float:
        excess, *discharges = self._apply(axis, x, r, 0.0, -1.0)
        return float(discharges[axis] - excess)

    def precondition(self, r: Floats, z: Floats) -> None:
        (force, source), (u, p) = self._parts(r), self._parts(z)
        self._faces.cycle.apply(force, u)
        self._darcy.apply(source, p)
        krylov.combine(p, 1.0, LOCAL, source, 0.0, source)

    def coupling(self, axis: int, x: Iterate, other_axis: int, other: Iterate) -> float:
        """An entry off the diagonal, with an error of second order like those on it."""
        r = np.zeros(self.length, np.float32)
        _, *discharges = self._apply(axis, x.x, r, 0.0, -1.0)
        return float(discharges[other_axis]) + krylov.inner(self.group, r, other.x)

    def measures(self, axis: int, x: Iterate, value: float) -> Direction:
        """The width of the slit that dissipates as large a share at its walls: 3w/(w² + 2)."""
        # Only the walls resist a velocity that is the same on all open faces.
        uniform, drag = np.zeros((2, self.length), np.float32)
        self._faces.mark_open(self._parts(uniform)[0])
        self.multiply(uniform, drag, 0.0, 1.0)

        def dissipation(start: int, stop: int) -> float:
            return float(np.square(x.x[start:stop]) @ drag[start:stop])

        at_walls = krylov.summed(
            self.group, chunks.each(dissipation, 3 * self._halo.own, cost=0.25)
        )
        half = 1.5 * value / float(at_walls)
        return Direction(throat=half + math.sqrt(max(half**2 - 2, 0)))

    def fields(self, axis: int, x: Iterate) -> Iterator[Slab]:
        """The pressure's departure, and the velocity at the voxels' centres along each axis."""
        (u, p), lattice = self._parts(x.x), self._lattice
        yield lattice.spread(p)
        self._halo.update(u)
        mean = np.empty(self._halo.own, np.float32)
        for along in range(3):
            chunks.each(_centre, len(mean), self._faces.viscous, u, along, mean)
            yield lattice.spread(mean)


@helper
def _upper(viscous: Viscous, u: Floats, node: int, axis: int) -> float:
    """The velocity on a voxel's upper face."""
    is_open = viscous.sides[np.uint64(node)] >> 2 * axis + 1 & 1
    return component(is_open * get(u, beside(viscous.network, node, 2 * axis + 1)), axis)


@kernel
def _apply(
    viscous: Viscous,
    driven: int,
    per_length: tuple[float, ...],
    u: Floats,
    p: Floats,
    force: Floats,
    inflow: Floats,
    keep: float,
    scale: float,
    start: int,
    stop: int,
) -> tuple[float, float, float, float]:
    network = viscous.network
    product = first = second = third = 0.0
    for node in span(start, stop):
        at, gain = np.uint64(node), 0.0
        sides, drag, velocity = viscous.sides[at], outflow(viscous, u, node), get(u, node)
        for axis in range(3):
            here, volume = np.float64(component(velocity, axis)), 1.0
            rise = p[at] - p[beside(network, node, 2 * axis)]
            if sides >= INLET and axis == viscous.held:
                rise, volume = p[at] if sides & INLET else rise, 0.5
            row = component(drag, axis) + (rise - volume * (axis == driven)) * per_length[axis]
            row *= network.ground[at, axis] != CLOSED
            force[at, axis] = keep * force[at, axis] + scale * row
            product += here * row
            gain += (here - _upper(viscous, u, node, axis)) * per_length[axis]
            first += volume * here if axis == 0 else 0.0
            second += volume * here if axis == 1 else 0.0
            third += volume * here if axis == 2 else 0.0
        gain = 0 if sides & OUTLET else gain
        inflow[at] = keep * inflow[at] + scale * gain
        product += p[at] * gain
    return product, first * per_length[0], second * per_length[1], third * per_length[2]


@kernel
def _centre(viscous: Viscous, u: Floats, axis: int, mean: Floats, start: int, stop: int) -> None:
    for node in span(start, stop):
        mean[node] = (u[node, axis] + _upper(viscous, u, node, axis)) / 2
