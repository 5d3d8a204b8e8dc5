"""Where walls have steps: the voxels with a margin, and the kind of each link across a wall."""

from typing import Any, NamedTuple

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import helper
from hpcmedia.transport.solvers.conduction import Conduction

# The pass looks so many voxels into a wall, and at most so many along the tread of a step.
_REACH, _LONGEST_TREAD = 3, 16
# The kind of a link to a poorer conductor has a bit for each open link beside it, and these two.
OPEN, AT_CORNER, _AT_STEP = 15, 16, 32


class PaddedPhases(NamedTuple):
    """A rank's voxels, flattened, with a margin. Each has the index of its conductivity.

    starts, sides: the first node of each row, and each node's links, as in `Lattice`.
    axes: the lattice's axis for each of the grid's.
    treads: how many voxels along the second index are as long as one along the first.
    losses, crossings: by a link's better and poorer phase, the conductance that it lacks, and the
        one that it has times the contrast.
    """

    phases: Integers
    starts: Integers
    sides: Integers
    columns: int
    axes: Integers
    margins: Integers
    strides: Integers
    treads: Integers
    weights: Floats
    losses: Floats
    crossings: Floats


def padded_phases(equations: Conduction, order: list[int]) -> PaddedPhases:
    """`order` has the lattice's axis for each of the grid's."""
    lattice, sigma = equations.lattice, equations.conductivities
    spacing, active = np.array(lattice.spacing)[order], lattice.active
    thick = np.array([True, *(active.shape[axis] > 1 for axis in order[1:])])
    treads = np.rint(spacing[:, None] / spacing * thick).clip(1, _LONGEST_TREAD).astype(int)
    margins = max(_REACH, treads.max()) * thick
    phases = active.like(equations.phases.moved_to(active.planes).values * active.values)
    box = phases.with_halo(margins[0], lattice.periodic[0]).transpose(order)
    # Beyond a sealed side or an open face, the last layer goes on unchanged.
    mode: Any = "wrap" if lattice.periodic[0] else "edge"
    padded = np.pad(box, [(0, 0), *((margin, margin) for margin in margins[1:])], mode)
    good, poor = sigma[:, None], sigma[None, :]
    contrast = (good - poor) / np.maximum(good + poor, sigma[1])
    return PaddedPhases(
        np.ascontiguousarray(padded).ravel(),
        np.ascontiguousarray(lattice.starts[:, : box.shape[1]]),
        lattice.sides,
        box.shape[2],
        np.array(order),
        margins,
        np.array([padded[0].size, padded.shape[2], 1]) * thick,
        treads,
        spacing**-2.0,
        contrast * (good - poor) / 2,
        contrast * (1 - contrast**2) * (good + poor) / 2,
    )


@helper
def entry(values: Integers, place: int) -> int:
    return values[np.uint64(place)]


@helper
def number_nodes(grid: PaddedPhases, plane: int, nodes: Integers) -> None:
    """Enters the nodes of a plane and of its rim in `nodes`, a ring that holds three planes."""
    rows, ring, rim = grid.starts.shape[1], len(nodes) - 1, min(grid.margins[1], 1)
    for row in range(-rim, rows + rim):
        place = (plane + grid.margins[0]) * grid.strides[0] + grid.margins[2]
        place += (row + grid.margins[1]) * grid.strides[1]
        first = node = grid.starts[plane + 1, row % rows]
        for voxel in range(place, place + grid.columns):
            nodes[np.uint64(voxel & ring)] = node
            node += entry(grid.phases, voxel) > 0
        if grid.margins[2]:
            nodes[place - 1 & ring], nodes[place + grid.columns & ring] = node - 1, first


@helper
def classify(grid: PaddedPhases, origin: int, side: int, kinds: Integers) -> None:
    """The kind of each link on one side of a plane's voxels, or 0 if it lies at no step."""
    axis, phases = side >> 1, grid.phases
    step = (2 * (side & 1) - 1) * grid.strides[axis]
    u, v = grid.strides[(axis + 1) % 3], grid.strides[(axis + 2) % 3]
    for at in range(np.uint64(len(kinds))):
        good, poor = phases[np.uint64(origin) + at], phases[np.uint64(origin + step) + at]
        kind = np.uint8(0)
        for bit, aside in enumerate((-u, u, -v, v)):
            near = phases[np.uint64(origin + aside) + at]
            far = phases[np.uint64(origin + aside + step) + at]
            kind |= np.uint8(((near == good) & (far == good)) << bit)
            kind |= np.uint8(((near != good) & (far == good)) * AT_CORNER)
            kind |= np.uint8(((near != good) | (far != poor)) * _AT_STEP)
        kinds[at] = kind if poor < good else 0


@helper
def find_steps(grid: PaddedPhases, kinds: Integers, voxels: Integers) -> int:
    """Lists the voxels of a plane that have a link of some kind, and counts them."""
    count = 0
    for row in range(grid.starts.shape[1]):
        first = (row + grid.margins[1]) * grid.strides[1] + grid.margins[2]
        for at in range(np.uint64(first), np.uint64(first + grid.columns)):
            voxels[np.uint64(count)] = at
            count += kinds[6, at] > 0
    return count


@helper
def _is_open(phases: Integers, voxel: int, step: int, good: int) -> bool:
    return (entry(phases, voxel) == good) & (entry(phases, voxel + step) == good)


@helper
def is_crevice(phases: Integers, voxel: int, step: int, u: int, v: int) -> bool:
    """Whether a gap of two voxels goes on, away from an open link beside it."""
    good, found = entry(phases, voxel), False
    for aside in (-u, u, -v, v):
        away = voxel - aside
        ends = min(entry(phases, away), entry(phases, away + 3 * step))
        between = max(entry(phases, away + step), entry(phases, away + 2 * step))
        found |= _is_open(phases, voxel + aside, step, good) & (ends >= good) & (between < good)
    return found


@helper
def tread(grid: PaddedPhases, voxel: int, axis: int, step: int) -> int:
    """How many links the edge of a step stands for: those of its tread, up to a square's worth."""
    phases, good, least = grid.phases, entry(grid.phases, voxel), _LONGEST_TREAD
    for side in range(6):
        aside, length = (2 * (side & 1) - 1) * grid.strides[side >> 1], 1
        if side >> 1 != axis and _is_open(phases, voxel + aside, step, good):
            while length < grid.treads[axis, side >> 1]:
                away = voxel - length * aside
                if entry(phases, away) != good or entry(phases, away + step) >= good:
                    break
                length += 1
            least = min(least, length)
    return least
