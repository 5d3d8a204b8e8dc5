"""Diffusion and conduction: one potential a voxel, and a conductance on each face.

The potential falls by 1 a voxel along the driven axis, and the unknown is its departure from that.
The departure is periodic, or vanishes on the two outer faces. The number is the dissipation.
"""

import math
from collections.abc import Iterator, MutableMapping

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import helper, kernel
from hpcmedia.parallel.slab import Slab
from hpcmedia.transport.multigrid.cycle import Cycle
from hpcmedia.transport.multigrid.network import SIDES, Network, weight
from hpcmedia.transport.solvers import krylov
from hpcmedia.transport.solvers.iterate import Iterate, Storage
from hpcmedia.transport.solvers.lattice import STEPS, Lattice, connect, number, shifted

# Beyond this contrast, single precision loses the weak currents beside the strong.
SINGLE_CONTRAST = 1e3
# Two more bits of a node's sides: it lies on the face where the current enters, or leaves.
INLET, OUTLET = 1 << SIDES, 2 << SIDES


class Conduction:
    """The `active` voxels conduct: equally, or as `phases` has it, a medium and its two values.

    `held` is the axis whose outer faces have fixed potentials, if any.
    """

    def __init__(
        self,
        active: Slab,
        periodic: tuple[bool, ...],
        held: int | None,
        phases: tuple[Slab, tuple[float, float]] | None = None,
    ) -> None:
        slab = Lattice(active, periodic)
        nodes, numbers = number(slab, slab.window(active, 1))
        neighbours, self._sides = connect(nodes, numbers)
        del numbers
        self.nodes, self.group, self.length = nodes, active.group, nodes.halo.length
        self._storage = Storage(self.group, self.length, [slice(0, nodes.halo.own)])
        self.precision: type = np.float32

        kinds = slab.window(active if phases is None else phases[0], 1, repeat=True)
        unlike = ((shifted(kinds, *step) != shifted(kinds)).view(np.uint8) for step in STEPS)
        self._walls = nodes.pick(np.asarray(sum(unlike)))
        ground, weights = np.full(nodes.halo.own, 2, np.float32), None
        if phases is not None:
            values, here = np.array(phases[1]), nodes.pick(shifted(kinds))
            harmonic = (2 / np.add.outer(1 / values, 1 / values)).astype(np.float32)
            weights = np.empty(len(neighbours), np.float32)
            for side, step in enumerate(STEPS):
                weights[side::SIDES] = harmonic[here, nodes.pick(shifted(kinds, *step))]
            ground *= harmonic[here, here]
            if values.max() > SINGLE_CONTRAST * values.min():
                self.precision = np.float64
        if held is not None:
            self._sides[nodes.pick(slab.coordinates(held) == 0)] |= INLET
            self._sides[nodes.pick(slab.coordinates(held) == slab.box[held] - 1)] |= OUTLET
        ground *= self._sides >= INLET
        self._network = Network(None, neighbours, weights, ground)
        self._cycle = Cycle(self._network, nodes.halo, nodes.places(), self.precision)

    def stored(self, x: Iterate) -> dict[str, Slab]:
        return self._storage.stored(x)

    def restored(self, arrays: MutableMapping[str, Slab]) -> Iterate:
        return self._storage.restored(arrays)

    def solve(
        self, axis: int, stopping: krylov.Stopping, start: Iterate | None = None
    ) -> tuple[Iterate, float]:
        return krylov.conjugate_gradients(self, axis, stopping, start)

    def residual(self, axis: int, x: Floats, r: Floats) -> float:
        self.nodes.halo.update(x)
        dissipation, self._at_walls = _residual(self._network, self._sides, self._walls, axis, x, r)
        return self.group.total(dissipation)

    def curvature(self, x: Floats) -> float:
        self.nodes.halo.update(x)
        return self.group.total(_curvature(self._network, x))

    def precondition(self, r: Floats, z: Floats) -> None:
        self._cycle.apply(r, z)

    def coupling(self, axis: int, x: Iterate, other_axis: int, other: Iterate) -> float:
        """An entry off the diagonal, with an error of second order like those on it."""
        self.nodes.halo.update(x.x)
        self.nodes.halo.update(other.x)
        own = _overlap(self._network, self._sides, axis, x.x, other_axis, other.x)
        return self.group.total(own)

    def throat(self, axis: int, x: Iterate, value: float) -> float:
        """The width of the slit that has as much wall beside its dissipation: 2/w faces a voxel."""
        at_walls = self.group.total(self._at_walls)
        return 2 * value / at_walls if at_walls else math.inf

    def fields(self, axis: int, x: Iterate) -> Iterator[Slab]:
        """On the slab: the potential's departure, and the flux at the voxels' centres."""
        self.nodes.halo.update(x.x)
        yield self.nodes.spread(x.x)
        flux = np.empty(self.nodes.halo.own, np.float32)
        for component in range(3):
            _flux(self._network, self._sides, axis, x.x, component, flux)
            yield self.nodes.spread(flux)


@helper
def _drop(network: Network, sides: Integers, axis: int, x: Floats, node: int, side: int) -> float:
    """The fall of the potential from a node to its neighbour; zero if there is none."""
    drive = (side >> 1 == axis) * (2 * (side & 1) - 1) * (sides[node] >> side & 1)
    return np.float64(x[node]) - x[network.neighbours[np.uint64(SIDES * node + side)]] + drive


@helper
def _drop_out(sides: Integers, x: Floats, node: int) -> float:
    """The same to an outer face, half a voxel away."""
    return x[node] + (0.5 if sides[node] & OUTLET else -0.5)


@kernel
def _residual(
    network: Network, sides: Integers, walls: Integers, axis: int, x: Floats, r: Floats
) -> tuple[float, float]:
    dissipation = at_walls = 0.0
    for node in range(len(sides)):
        drop = _drop_out(sides, x, node)
        out = network.ground[node] * drop
        heat = out * drop
        for side in range(SIDES):
            drop = _drop(network, sides, axis, x, node, side)
            current = weight(network.weights, np.uint64(SIDES * node + side)) * drop
            out += current
            heat += current * drop / 2
        r[node] = -out
        dissipation += heat
        at_walls += heat * walls[node]
    return dissipation, at_walls


@kernel
def _curvature(network: Network, x: Floats) -> float:
    curvature = 0.0
    for node in range(len(network.ground)):
        own = network.ground[node] * x[node] * x[node]
        for axis in range(3):
            link = np.uint64(SIDES * node + 2 * axis)
            drop = x[node] - x[network.neighbours[link]]
            own += weight(network.weights, link) * drop * drop
        curvature += own
    return curvature


@kernel
def _overlap(
    network: Network, sides: Integers, axis: int, x: Floats, other_axis: int, other: Floats
) -> float:
    """Σ conductance × the drops of two potentials."""
    overlap = 0.0
    for node in range(len(sides)):
        drops = _drop_out(sides, x, node) * _drop_out(sides, other, node)
        own = network.ground[node] * drops
        for side in range(1, SIDES, 2):
            drops = _drop(network, sides, axis, x, node, side)
            drops *= _drop(network, sides, other_axis, other, node, side)
            own += weight(network.weights, np.uint64(SIDES * node + side)) * drops
        overlap += own
    return overlap


@kernel
def _flux(
    network: Network, sides: Integers, axis: int, x: Floats, component: int, flux: Floats
) -> None:
    for node in range(len(sides)):
        current = 0.0
        for side in (2 * component, 2 * component + 1):
            conductance = weight(network.weights, SIDES * node + side)
            current += (
                (2 * (side & 1) - 1) * conductance * _drop(network, sides, axis, x, node, side)
            )
        if component == axis:
            out = network.ground[node] * _drop_out(sides, x, node)
            current += out if sides[node] & OUTLET else -out
        flux[node] = current / 2
