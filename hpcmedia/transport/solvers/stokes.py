"""Stokes flow on a staggered grid: pressures in the pore voxels, velocities on the faces between.

The system is [A G; Gᵀ 0] (u, p) = (f, 0), with viscosity 1 and a unit body force f. The number is
2 f·u − xᵀKx, which at the solution is the sum of the velocities along the force.

Where the pressure is held on two outer faces, the flow is that of the sample and its mirror images:
it crosses those faces at right angles, and a velocity on one stands for half a voxel.
"""

import itertools
import math
from collections.abc import Iterator, MutableMapping

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import kernel
from hpcmedia.parallel.slab import Slab
from hpcmedia.transport.multigrid.cycle import Cycle
from hpcmedia.transport.multigrid.network import SIDES, Network, outflow
from hpcmedia.transport.solvers import krylov
from hpcmedia.transport.solvers.faces import Faces
from hpcmedia.transport.solvers.iterate import Iterate, Storage
from hpcmedia.transport.solvers.lattice import Lattice, connect, number, shifted

# The pressure is preconditioned by LOCAL + (GᵀWG)⁻¹, with W = A⁻¹f: the first term is exact
# for short waves, and the second for waves longer than the pores. They overlap in between, so
# the first is lowered from 1, which saves a sixth of the steps in tight media.
LOCAL = 0.6


class Stokes:
    """Flow through the `active` voxels. `held` is the axis whose outer faces are open, if any.

    A vector is the three velocities and the pressure, each with its halo, and a last entry that
    stays zero: the pressure outside.
    """

    precision: type = np.float32

    def __init__(self, active: Slab, periodic: tuple[bool, ...], held: int | None) -> None:
        self.group, self._held = active.group, held
        # A layer more at each open end gives the outer faces a voxel on both sides.
        if held is not None:
            length = active.length + 2 * (held == 0)
            line = np.array(self.group.slab(length)) - (held == 0)
            values = active.take(line.clip(0, active.length - 1).tolist())
            values = np.pad(values, [(int(0 < axis == held),) * 2 for axis in range(3)], "edge")
            active = Slab.even(values, length, self.group)
        slab = Lattice(active, periodic)
        wet = slab.window(active, 2)
        pores = wet.copy()
        if held is not None:
            along = slab.coordinates(held, 2)
            pores &= (along > 0) & (along < slab.box[held] - 1)
        self.nodes, cells = number(slab, shifted(pores))
        self._faces = [
            Faces(slab, wet if axis == held else pores, axis, axis == held, cells, self.nodes.halo)
            for axis in range(3)
        ]
        self._halos = [*(faces.nodes.halo for faces in self._faces), self.nodes.halo]
        self._cuts = np.cumsum([0, *(halo.length for halo in self._halos)])
        self._cuts[-1] += 1
        self.length = int(self._cuts[-1])
        own = [slice(a, a + halo.own) for a, halo in zip(self._cuts, self._halos, strict=False)]
        self._storage = Storage(self.group, self.length, own)
        neighbours, _ = connect(self.nodes, cells)
        del cells, wet, pores
        darcy = Network(None, neighbours, *self._darcy_conductances())
        self._darcy = Cycle(darcy, self.nodes.halo, self.nodes.places(), self.precision)

    def _darcy_conductances(self) -> tuple[Floats, Floats]:
        own = self.nodes.halo.own
        weights, ground = np.zeros(SIDES * own, np.float32), np.zeros(own, np.float32)
        for axis, faces in enumerate(self._faces):
            _enter(faces.cells, faces.mobility(), axis, self.nodes.halo.length, weights, ground)
        return weights, ground

    def _parts(self, x: Floats) -> list[Floats]:
        return [x[start:stop] for start, stop in itertools.pairwise(self._cuts)]

    def stored(self, x: Iterate) -> dict[str, Slab]:
        return self._storage.stored(x)

    def restored(self, arrays: MutableMapping[str, Slab]) -> Iterate:
        return self._storage.restored(arrays)

    def solve(
        self, axis: int, stopping: krylov.Stopping, start: Iterate | None = None
    ) -> tuple[Iterate, float]:
        return krylov.minres(self, axis, stopping, start)

    def multiply(self, x: Floats, product: Floats) -> None:
        parts, products = self._parts(x), self._parts(product)
        for halo, part in zip(self._halos, parts, strict=True):
            halo.update(part)
        products[3].fill(0)
        for faces, u, force in zip(self._faces, parts, products, strict=False):
            _multiply(faces.network, faces.cells, u, parts[3], force, products[3])
        products[3][self.nodes.halo.own :] = 0

    def residual(self, axis: int, x: Floats, r: Floats) -> float:
        exact = np.empty(self.length)
        self.multiply(x, exact)
        volumes = self._faces[axis].volumes
        self._parts(exact)[axis][: len(volumes)] -= volumes
        np.negative(exact, out=r, casting="same_kind")
        return self._discharge(axis, x) - krylov.inner(self.group, x, exact)

    def _discharge(self, axis: int, x: Floats) -> float:
        volumes = self._faces[axis].volumes
        return krylov.inner(self.group, volumes, self._parts(x)[axis][: len(volumes)])

    def precondition(self, r: Floats, z: Floats) -> None:
        sources, answers = self._parts(r), self._parts(z)
        for faces, force, u in zip(self._faces, sources, answers, strict=False):
            faces.cycle.apply(force, u)
        self._darcy.apply(sources[3], answers[3])
        krylov.combine(answers[3], 1.0, LOCAL, sources[3], 0.0, sources[3])

    def coupling(self, axis: int, x: Iterate, other_axis: int, other: Iterate) -> float:
        """An entry off the diagonal, with an error of second order like those on it."""
        product = np.empty(self.length)
        self.multiply(x.x, product)
        both = self._discharge(axis, other.x) + self._discharge(other_axis, x.x)
        return both - krylov.inner(self.group, other.x, product)

    def throat(self, axis: int, x: Iterate, value: float) -> float:
        """The width of the slit that dissipates as large a share at its walls: 3w/(w² + 2)."""
        at_walls = 0.0
        for faces, u in zip(self._faces, self._parts(x.x), strict=False):
            ground = faces.network.ground
            at_walls += krylov.inner(self.group, ground * u[: len(ground)], u[: len(ground)])
        half = 1.5 * value / at_walls
        return half + math.sqrt(max(half**2 - 2, 0))

    def fields(self, axis: int, x: Iterate) -> Iterator[Slab]:
        """On the slab: the pressure's departure, and the velocity at the voxels' centres."""
        *velocities, pressure = self._parts(x.x)
        yield self._inside(self.nodes.spread(pressure))
        for faces, u in zip(self._faces, velocities, strict=True):
            faces.nodes.halo.update(u)
            sums = (np.bincount(cells, u, len(pressure)) for cells in faces.cells.T)
            yield self._inside(self.nodes.spread(np.asarray(sum(sums)) / 2))

    def _inside(self, field: Slab) -> Slab:
        if self._held is None:
            return field
        along = self.nodes.slab.coordinates(self._held).ravel()
        values = field.values.compress(
            (along > 0) & (along < field.shape[self._held] - 1), self._held
        )
        if self._held:
            return field.like(values)
        start = min(max(field.planes.start - 1, 0), field.length - 2)
        return Slab(values, range(start, start + len(values)), field.length - 2, self.group)


@kernel
def _multiply(
    network: Network, cells: Integers, u: Floats, p: Floats, force: Floats, inflow: Floats
) -> None:
    """One component's rows of A u + G p, and its part of Gᵀu."""
    own = len(network.ground)
    for face in range(own):
        force[face] = outflow(network, u, face) + (p[cells[face, 1]] - p[cells[face, 0]])
    force[own:] = 0
    for face in range(len(cells)):
        inflow[cells[face, 0]] -= u[face]
        inflow[cells[face, 1]] += u[face]


@kernel
def _enter(
    cells: Integers, mobility: Floats, axis: int, outside: int, weights: Floats, ground: Floats
) -> None:
    """Each face conducts between its two voxels, or over half the distance to the outside."""
    for face in range(len(cells)):
        for end in range(2):
            cell = np.int64(cells[face, end])
            if cell < len(ground) and cells[face, 1 - end] == outside:
                ground[cell] += 2 * mobility[face]
            elif cell < len(ground):
                weights[SIDES * cell + 2 * axis + 1 - end] = mobility[face]
