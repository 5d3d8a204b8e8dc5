"""Diffusion and conduction: one potential a voxel, and a conductance on each face.

The potential falls by 1 a voxel along the driven axis, and the unknown is its departure from that.
The departure is periodic, or vanishes on the two outer faces. The number is the dissipation.
"""

import math
from collections.abc import Callable, Iterator, MutableMapping
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import helper, kernel
from hpcmedia.parallel.slab import Slab
from hpcmedia.transport.multigrid import chunks
from hpcmedia.transport.multigrid.cycle import Cycle
from hpcmedia.transport.multigrid.network import SIDES, Network, span, weight
from hpcmedia.transport.solvers import krylov
from hpcmedia.transport.solvers.iterate import Iterate, Storage
from hpcmedia.transport.solvers.lattice import INLET, OUTLET, Lattice

# Beyond this contrast, single precision loses the weak currents beside the strong.
SINGLE_CONTRAST = 1e3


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
        self._lattice = lattice = Lattice(active, periodic, held)
        self.group, self._halo, self.length = active.group, lattice.halo, lattice.halo.length
        self._storage = Storage(self.group, self.length, [slice(0, self._halo.own)])
        medium, values = phases or (active, (1.0, 1.0))
        self.precision: type = np.float32
        if max(values) > SINGLE_CONTRAST * min(values):
            self.precision = np.float64

        # Tables by a node's contrasts: the sides on which the phase changes, and its own phase.
        contrasts, codes = lattice.contrasts(medium), np.arange(2 << SIDES)[:, None]
        changes, phase, sigma = codes >> np.arange(SIDES) & 1, codes >> SIDES, np.array(values)
        harmonic = (2 / (1 / sigma[phase] + 1 / sigma[phase ^ changes])).astype(np.float32)
        self._walls = chunks.looked_up(changes.sum(axis=1).astype(np.uint8), contrasts)
        weights = chunks.looked_up(harmonic, contrasts).ravel() if phases else None
        self._sides = lattice.sides[: self._halo.own]
        ground, outer = np.zeros(self._halo.own, np.float32), np.flatnonzero(self._sides >= INLET)
        ground[outer] = 2 * sigma[contrasts[outer] >> SIDES]
        del contrasts
        level = lattice.level(weights, ground)
        self._network, self._cycle = level.network, Cycle(level, self.precision)

    def stored(self, x: Iterate) -> dict[str, Slab]:
        return self._storage.stored(x)

    def restored(self, arrays: MutableMapping[str, Slab]) -> Iterate:
        return self._storage.restored(arrays)

    def solve(
        self, axis: int, stopping: krylov.Stopping, start: Iterate | None = None
    ) -> tuple[Iterate, float]:
        return krylov.conjugate_gradients(self, axis, stopping, start)

    def _summed(self, function: Callable[..., Any], *arguments: Any) -> Floats:
        sums = chunks.each(function, self._halo.own, self._network, *arguments)
        return krylov.summed(self.group, sums)

    def residual(self, axis: int, x: Floats, r: Floats) -> float:
        self._halo.update(x)
        dissipation, self._at_walls = self._summed(_residual, self._sides, self._walls, axis, x, r)
        return float(dissipation)

    def curvature(self, x: Floats) -> float:
        self._halo.update(x)
        return float(self._summed(_curvature, x))

    def precondition(self, r: Floats, z: Floats) -> None:
        self._cycle.apply(r, z)

    def coupling(self, axis: int, x: Iterate, other_axis: int, other: Iterate) -> float:
        """An entry off the diagonal, with an error of second order like those on it."""
        self._halo.update(x.x)
        self._halo.update(other.x)
        return float(self._summed(_overlap, self._sides, axis, x.x, other_axis, other.x))

    def throat(self, axis: int, x: Iterate, value: float) -> float:
        """The width of the slit that has as much wall beside its dissipation: 2/w faces a voxel."""
        return 2 * value / float(self._at_walls) if self._at_walls else math.inf

    def fields(self, axis: int, x: Iterate) -> Iterator[Slab]:
        """The potential's departure, and the flux at the voxels' centres along each axis."""
        self._halo.update(x.x)
        yield self._lattice.spread(x.x)
        flux = np.empty(self._halo.own, np.float32)
        for component in range(3):
            chunks.each(_flux, len(flux), self._network, self._sides, axis, x.x, component, flux)
            yield self._lattice.spread(flux)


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
    network: Network,
    sides: Integers,
    walls: Integers,
    axis: int,
    x: Floats,
    r: Floats,
    start: int,
    stop: int,
) -> tuple[float, float]:
    dissipation = at_walls = 0.0
    for node in span(start, stop):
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
def _curvature(network: Network, x: Floats, start: int, stop: int) -> float:
    curvature = 0.0
    for node in span(start, stop):
        own = network.ground[node] * x[node] * x[node]
        for axis in range(3):
            link = np.uint64(SIDES * node + 2 * axis)
            drop = x[node] - x[network.neighbours[link]]
            own += weight(network.weights, link) * drop * drop
        curvature += own
    return curvature


@kernel
def _overlap(
    network: Network,
    sides: Integers,
    axis: int,
    x: Floats,
    other_axis: int,
    other: Floats,
    start: int,
    stop: int,
) -> float:
    """Σ conductance × the drops of two potentials."""
    overlap = 0.0
    for node in span(start, stop):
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
    network: Network,
    sides: Integers,
    axis: int,
    x: Floats,
    component: int,
    flux: Floats,
    start: int,
    stop: int,
) -> None:
    for node in span(start, stop):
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
