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
CUBES = (1.0, 1.0, 1.0)


class Lattice:
    """Ranks get about equal numbers of the voxels that are `active`. Methods are collective.

    If it is `extended`, the last layer along the `held` axis is repeated beyond the box.
    `spacing` is the sides of a voxel. Conductances are per volume: 1/side² for each link.
    """

    def __init__(
        self,
        active: Slab,
        periodic: tuple[bool, ...],
        held: int | None,
        spacing: tuple[float, ...],
        extended: bool = False,
    ) -> None:
        self.group, self.periodic, self._box = active.group, periodic, active.shape
        self.spacing, self.side_weights = spacing, np.repeat(spacing, 2).astype(np.float32) ** -2
        active = active.balanced(_row_counts(active.values).sum(axis=1).tolist())
        self._planes = active.planes
        at_start, at_end = active.planes.start == 0, active.planes.stop == active.length
        self._repeated = held if extended and held is not None and (held > 0 or at_end) else None
        self._window = window = self._windowed(active)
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

    def _windowed(self, slab: Slab) -> Array:
        """This rank's planes of an array, between one from each neighbour."""
        window, axis = slab.moved_to(self._planes).with_halo(1, self.periodic[0]), self._repeated
        if axis is not None:
            window = np.concatenate([window, window.take([-1], axis)], axis)
        return np.ascontiguousarray(window)

    def _number(self, closed: tuple[bool, bool]) -> None:
        """Finds the first node of each row of the window, and the halo."""
        self._counts = counts = _row_counts(self._window)
        in_order = np.roll(np.arange(len(counts)), -1)
        in_order[-2:] = 0, len(counts) - 1
        self.starts = starts = np.empty_like(counts)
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
            function, len(window) - 2, window, self.starts, *arguments, cost=window[0].size / 2
        )

    def level(self, weights: Floats | None, ground: Floats) -> Level:
        """The finest level of a network on these nodes."""
        places = np.empty(self.halo.own, np.int64)
        self._each_plane(_locate, places)
        planes, rows, _ = self._window.shape
        network = Network(None, self.neighbours, weights, ground)
        return Level(network, self.halo, places, (planes - 2, rows), self.spacing)

    def weights(self) -> Floats | None:
        """Of the links in a uniform conductor, or None if all are 1."""
        return None if self.spacing == CUBES else np.tile(self.side_weights, self.halo.own)

    @property
    def active(self) -> Slab:
        """A view, as 0 and 1."""
        own = self._window[1 : len(self._planes) + 1, : self._box[1], : self._box[2]]
        return Slab(own.view(np.uint8), self._planes, self._box[0], self.group)

    def contrasts(self, medium: Slab) -> Integers:
        """For each node, a bit for each side on which a medium changes. None does at its ends."""
        bits = np.empty(self.halo.own, np.uint8)
        self._each_plane(_compare, self._windowed(medium), self.periodic, bits)
        return bits

    def gathered(self, slab: Slab) -> Array:
        """An array's values at the nodes, with their halo."""
        values, planes = np.empty(self.halo.length, slab.values.dtype), self._windowed(slab)

        def fill(window: Mask, starts: Integers, start: int, stop: int) -> None:
            found = planes[start + 1 : stop + 1][window[start + 1 : stop + 1]]
            values[starts[start + 1, 0] :][: len(found)] = found

        self._each_plane(fill)
        self.halo.update(values)
        return values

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
                    here = medium[i, j, k]
                    changes = (medium[i - 1, j, k] != here) | (medium[i + 1, j, k] != here) << 1
                    changes |= (medium[i, south, k] != here) << 2
                    changes |= (medium[i, north, k] != here) << 3
                    changes |= (medium[i, j, west] != here) << 4
                    bits[node] = changes | (medium[i, j, east] != here) << 5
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
