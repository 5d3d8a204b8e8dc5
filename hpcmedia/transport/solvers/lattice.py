"""The active voxels of a rank's slab as the nodes of a network, in the order of the array."""

from collections.abc import Callable

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Integers, Mask, Medium
from hpcmedia.core.compiling import helper, kernel
from hpcmedia.core.errors import InputError
from hpcmedia.parallel.halo import Halo
from hpcmedia.parallel.slab import Slab
from hpcmedia.transport.multigrid import chunks
from hpcmedia.transport.multigrid.level import PLACE_BITS, Level
from hpcmedia.transport.multigrid.network import SIDES, Network

# Side 2a of a node leads down axis a, and side 2a + 1 up. `sides` has a bit for each side with a
# neighbour, and two more: the node lies in the first layer along the held axis, or in the last.
INLET, OUTLET = 1 << SIDES, 2 << SIDES
# Nodes have numbers of 32 bits, with a sign.
MOST_NODES = 2**31 - 1


class Lattice:
    """Ranks get about equal numbers of the voxels that are `active`. Methods are collective.

    If it is `extended`, the last layer along the `held` axis is repeated beyond the box.
    """

    def __init__(
        self, active: Slab, periodic: tuple[bool, ...], held: int | None, extended: bool = False
    ) -> None:
        self.group, self._periodic, self._box = active.group, periodic, active.shape
        active = active.balanced(_row_counts(active.values).sum(axis=1).tolist())
        self._planes = active.planes
        at_start, at_end = active.planes.start == 0, active.planes.stop == active.length
        window = active.with_halo(1, periodic[0])
        if extended and held is not None and (held > 0 or at_end):
            window = np.concatenate([window, window.take([-1], held)], held)
        self._window = window = np.ascontiguousarray(window)
        closed = at_start and not periodic[0], at_end and not periodic[0]
        window[0] &= not closed[0]
        window[-1] &= not closed[1]
        self._number(closed)
        self._check_size()

        # The inlet's and the outlet's coordinate along each axis, or -1.
        ends = np.full((3, 2), -1)
        if held is not None:
            ends[held] = 0, self._box[held] - 1 + extended
            ends[0] -= active.planes.start * (held == 0)
        self.neighbours = np.empty(SIDES * self.halo.own, np.uint32)
        self.sides = np.empty(self.halo.length, np.uint8)
        self._each_plane(_connect, self._counts, periodic, ends, self.neighbours, self.sides)
        self.halo.update(self.sides)

    def _number(self, closed: tuple[bool, bool]) -> None:
        """Finds the first node of each row of the window, and the halo."""
        self._counts = counts = _row_counts(self._window)
        in_order = np.roll(np.arange(len(counts)), -1)
        in_order[-2:] = 0, len(counts) - 1
        self._starts = starts = np.empty_like(counts)
        starts[in_order] = counts[in_order].cumsum().reshape(counts.shape) - counts[in_order]
        below, *_, above = sums = counts.sum(axis=1).tolist()
        own = sum(sums[1:-1])
        if self.group.size == 1:
            starts[0], starts[-1] = starts[-2], starts[1]
            self.halo = Halo.alone(own)
        else:
            down = np.arange(0 if closed[0] else sums[1])
            up = np.arange(own if closed[1] else own - sums[-2], own)
            self.halo = Halo(self.group, own, below, above, down, up)

    def _check_size(self) -> None:
        if max(self._box) >= 1 << PLACE_BITS:
            raise InputError(f"a sample's sides must be shorter than {1 << PLACE_BITS} voxels")
        counts = self.group.gather_everywhere(self.halo.length)
        if max(counts) > MOST_NODES:
            raise InputError(
                f"one rank would hold {max(counts):,} conducting voxels, and can number only "
                f"{MOST_NODES:,}; start at least "
                f"{max(sum(counts) // MOST_NODES, len(counts)) + 1} ranks with mpiexec"
            )

    def _each_plane(self, function: Callable[..., None], *arguments: object) -> None:
        window = self._window
        chunks.each(
            function, len(window) - 2, window, self._starts, *arguments, cost=window[0].size / 2
        )

    def level(self, weights: Floats | None, ground: Floats) -> Level:
        """The finest level of a network on these nodes."""
        places = np.empty(self.halo.own, np.int64)
        self._each_plane(_locate, places)
        planes, rows, _ = self._window.shape
        network = Network(None, self.neighbours, weights, ground)
        return Level(network, self.halo, places, (planes - 2, rows))

    def contrasts(self, medium: Slab) -> Integers:
        """For each node, a bit for each side on which a medium changes, and then its phase."""
        window = medium.moved_to(self._planes).with_halo(1, self._periodic[0])
        bits = np.empty(self.halo.own, np.uint8)
        self._each_plane(_compare, np.ascontiguousarray(window, np.uint8), self._periodic, bits)
        return bits

    def spread(self, values: Floats) -> Slab:
        """Values of the nodes on the caller's box, with zeros between."""
        field = np.zeros((len(self._planes), *self._box[1:]), np.float32)

        def fill(window: Mask, starts: Integers, start: int, stop: int) -> None:
            active, first = window[start + 1 : stop + 1], starts[start + 1, 0]
            planes, own = np.zeros(active.shape, np.float32), field[start:stop]
            planes[active] = values[first : first + np.count_nonzero(active)]
            own[...] = planes[tuple(map(slice, own.shape))]

        self._each_plane(fill)
        return Slab(field, self._planes, self._box[0], self.group)


def _row_counts(active: Array) -> Integers:
    def count(start: int, stop: int) -> Integers:
        return active[start:stop].sum(axis=2, dtype=np.int32)

    cost = active.shape[1] * active.shape[2] / 16
    return np.concatenate(chunks.each(count, len(active), cost=cost), dtype=np.int64)


@helper
def _beside(index: int, length: int, periodic: bool) -> tuple[int, int, bool, bool]:
    """The indices before and after one, and whether each exists. If not, it is the index itself."""
    before = index - 1 if index > 0 else (length - 1) * periodic
    after = index + 1 if index < length - 1 else index * (not periodic)
    return before, after, periodic or index > 0, periodic or index < length - 1


@helper
def _ends(ends: Integers, axis: int, index: int) -> int:
    return INLET * (index == ends[axis, 0]) | OUTLET * (index == ends[axis, 1])


@kernel
def _connect(
    window: Mask,
    starts: Integers,
    counts: Integers,
    periodic: tuple[bool, ...],
    ends: Integers,
    neighbours: Integers,
    sides: Integers,
    start: int,
    stop: int,
) -> None:
    """Walks along each row, counting the nodes that it passes in the four rows beside it."""
    _, rows, columns = window.shape
    for i in range(start + 1, stop + 1):
        for j in range(rows):
            south, north, has_south, has_north = _beside(j, rows, periodic[1])
            node, last = starts[i, j], starts[i, j] + counts[i, j] - 1
            a, b, c, d = starts[i - 1, j], starts[i + 1, j], starts[i, south], starts[i, north]
            row_ends = _ends(ends, 0, i - 1) | _ends(ends, 1, j)
            for k in range(columns):
                west, east, has_west, has_east = _beside(k, columns, periodic[2])
                found = (
                    window[i - 1, j, k],
                    window[i + 1, j, k],
                    window[i, south, k] & has_south,
                    window[i, north, k] & has_north,
                    window[i, j, west] & has_west,
                    window[i, j, east] & has_east,
                )
                if window[i, j, k]:
                    before = node - 1 if k > 0 else last
                    after = node + 1 if k < columns - 1 else starts[i, j]
                    around, bits = (a, b, c, d, before, after), row_ends | _ends(ends, 2, k)
                    for side in range(SIDES):
                        neighbours[SIDES * node + side] = around[side] if found[side] else node
                        bits |= found[side] << side
                    sides[node] = bits
                    node += 1
                a, b, c, d = a + found[0], b + found[1], c + found[2], d + found[3]


@kernel
def _compare(
    window: Mask,
    starts: Integers,
    medium: Medium,
    periodic: tuple[bool, ...],
    bits: Integers,
    start: int,
    stop: int,
) -> None:
    _, rows, columns = window.shape
    for i in range(start + 1, stop + 1):
        node = starts[i, 0]
        for j in range(rows):
            south, north, _, _ = _beside(j, rows, periodic[1])
            for k in range(columns):
                if window[i, j, k]:
                    west, east, _, _ = _beside(k, columns, periodic[2])
                    around = medium[i - 1, j, k] | medium[i + 1, j, k] << 1
                    around |= medium[i, south, k] << 2 | medium[i, north, k] << 3
                    around |= medium[i, j, west] << 4 | medium[i, j, east] << 5
                    bits[node] = around ^ medium[i, j, k] * ((2 << SIDES) - 1)
                    node += 1


@kernel
def _locate(window: Mask, starts: Integers, places: Integers, start: int, stop: int) -> None:
    for i in range(start, stop):
        node = starts[i + 1, 0]
        for j in range(window.shape[1]):
            for k in range(window.shape[2]):
                if window[i + 1, j, k]:
                    places[node] = (i << PLACE_BITS | j) << PLACE_BITS | k
                    node += 1
