"""Metropolis swaps, a line of voxels at a time.

One pass over the modes reduces the energy to a function of one line's voxels. Swaps within the
line then have an exact and cheap ΔE, and the next pass puts their net effect into the modes.
The four operations below are what an energy must offer; see docs/method.md.
"""

from typing import Any, NamedTuple

from hpcmedia.core.arrays import Floats, Integers, Medium
from hpcmedia.core.compiling import helper, kernel
from hpcmedia.stages.annealing.metropolis import draw, metropolis, two_below
from hpcmedia.stages.isolation import flip, wrapped


def pass_over_modes(energy: Any, change: Floats, changed: bool, v: int, w: int) -> None:
    """Add the last line's change to this rank's modes, and sum them for the line at (v, w)."""


def open_line(energy: Any) -> None:
    """Prepare for swaps from the sums of all ranks."""


def swap_cost(energy: Any, source: int, destination: int) -> Any:
    """ΔE of moving a one along the line."""


def commit_swap(energy: Any, source: int, destination: int) -> None:
    """Follows `swap_cost` of the same swap."""


# The entries of `Walk.tally`.
NEXT, PENDING, ONES, ZEROS, TRIALS, ACCEPTED = range(6)


class Walk(NamedTuple):
    """A round's way through the lines along u, each named by v·L + w.

    interfacial: move only voxels at the interface, and never raise the number of isolated ones.
    distant: whether to try swaps of random pairs, as well as those of neighbours.
    sites: [phase, i], the positions on the line that may be moved.
    slots: each position's i in `sites`, or −1.
    change: the net change of each voxel on the line.
    gain: the sum of ΔE over accepted swaps, as one element.
    """

    voxels: Medium
    strides: tuple[int, int, int]
    order: Integers
    temperature: float
    key: int
    interfacial: bool
    distant: bool
    tally: Integers
    sites: Integers
    slots: Integers
    change: Floats
    gain: Floats


@kernel
def advance(energy: Any, walk: Walk, passes: int) -> bool:
    """Make up to this many passes; return whether lines are left.

    It returns between a pass and that line's swaps, which is where ranks add up their sums.
    """
    size, tally = len(walk.slots), walk.tally
    for _ in range(passes):
        changed = False
        if tally[PENDING]:
            open_line(energy)
            changed = _try_swaps(energy, walk)
        tally[PENDING] = 0
        while not tally[PENDING]:
            if tally[NEXT] == len(walk.order):
                return False
            tally[NEXT] += 1
            tally[PENDING] = _list_sites(walk) if walk.distant else _is_mixed(walk)
        v, w = divmod(walk.order[tally[NEXT] - 1], size)
        pass_over_modes(energy, walk.change, changed, v, w)
    return True


@helper
def _is_mixed(walk: Walk) -> bool:
    size, ones = len(walk.slots), 0
    v, w = divmod(walk.order[walk.tally[NEXT] - 1], size)
    for u in range(size):
        ones += int(walk.voxels[u * walk.strides[0] + v * walk.strides[1] + w * walk.strides[2]])
    return 0 < ones < size


@helper
def _list_sites(walk: Walk) -> bool:
    """Return whether the line allows any swap."""
    voxels, size = walk.voxels, len(walk.slots)
    v, w = divmod(walk.order[walk.tally[NEXT] - 1], size)
    along, across, up = walk.strides
    left, right = (wrapped(v - 1, size) - v) * across, (wrapped(v + 1, size) - v) * across
    below, above = (wrapped(w - 1, size) - w) * up, (wrapped(w + 1, size) - w) * up
    start = v * across + w * up
    ones = zeros = 0
    for u in range(size):
        at = start + u * along
        phase = int(voxels[at])
        neighbours = voxels[start + wrapped(u - 1, size) * along] + voxels[at + left]
        neighbours += voxels[start + wrapped(u + 1, size) * along] + voxels[at + right]
        neighbours += voxels[at + below] + voxels[at + above]
        movable = (neighbours != 6 * phase) | (not walk.interfacial)
        slot = ones if phase else zeros
        walk.sites[phase, slot] = u
        walk.slots[u] = slot if movable else -1
        ones += movable * phase
        zeros += movable * (1 - phase)
    walk.tally[ONES], walk.tally[ZEROS] = ones, zeros
    return ones > 0 and zeros > 0


@helper
def _try_swaps(energy: Any, walk: Walk) -> bool:
    """L swaps of random pairs, then one of each neighbouring pair: the fine steps."""
    size, tally, sites, slots = len(walk.slots), walk.tally, walk.sites, walk.slots
    v, w = divmod(walk.order[tally[NEXT] - 1], size)
    start, along = v * walk.strides[1] + w * walk.strides[2], walk.strides[0]
    ones, zeros, trials, accepted = tally[ONES], tally[ZEROS], 0, 0
    counter = tally[NEXT] * (4 * size + 1)
    # A random origin and direction, so that the sweep does not push the interface one way.
    origin, forward = two_below(draw(walk.key, counter + 4 * size), size, 2)
    for u in range(size):
        walk.change[u] = 0
    for trial in range(0 if walk.distant else size, 2 * size):
        if trial < size:
            one, zero = two_below(draw(walk.key, counter + trial), ones, zeros)
            source, destination = sites[1, one], sites[0, zero]
        else:
            source = wrapped(origin + (trial - size) * (2 * forward - 1), size)
            destination = wrapped(source + 1, size)
            phase = walk.voxels[start + source * along]
            if phase == walk.voxels[start + destination * along]:
                continue
            if not phase:
                source, destination = destination, source
            one, zero = slots[source], slots[destination]
            if walk.distant and (one < 0 or zero < 0):
                continue
        trials += 1
        cost = swap_cost(energy, source, destination)
        if not metropolis(cost, walk.temperature, walk.key, counter + size + trial):
            continue
        if _swap_voxels(walk, source, destination, v, w):
            commit_swap(energy, source, destination)
            sites[1, one], sites[0, zero] = destination, source
            slots[destination], slots[source] = one, zero
            walk.change[source] -= 1
            walk.change[destination] += 1
            walk.gain[0] += cost
            accepted += 1
    tally[TRIALS] += trials
    tally[ACCEPTED] += accepted
    return accepted > 0


@helper
def _swap_voxels(walk: Walk, source: int, destination: int, v: int, w: int) -> bool:
    """Return False, with nothing changed, if the swap would add isolated voxels that it may not."""
    strides, new_isolated = walk.strides, 0
    if walk.interfacial:
        for u in (source, destination):
            new_isolated += flip(walk.voxels, len(walk.slots), strides, u, v, w)
    if new_isolated > 0 or not walk.interfacial:
        for u in (source, destination):
            walk.voxels[u * strides[0] + v * strides[1] + w * strides[2]] ^= 1
    return new_isolated <= 0
