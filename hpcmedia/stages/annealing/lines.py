"""Metropolis swaps, a line of voxels at a time.

One pass over the modes reduces the energy to a function of a few lines' voxels. Swaps within a
line then have an exact and cheap ΔE, and the next pass puts their net effect into the modes.
An energy offers the four operations below. It says how many lines its pass serves, as `batch`, and
which arrays the pass writes beside modes and sums, as `private`: each thread needs its own.
"""

from typing import Any, NamedTuple

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import helper, kernel
from hpcmedia.stages.annealing.crew import Crew, begin_turn, end_turn
from hpcmedia.stages.annealing.metropolis import draw, metropolis, two_below
from hpcmedia.stages.annealing.voxels import (
    Lines,
    faces_around,
    flip,
    ones_around,
    phase_at,
    start_of,
    starts_around,
    toggle,
    wrapped,
)


def pass_over_modes(energy: Any, changes: Floats, changed: bool, lines: Integers) -> None:
    """Add the last lines' changes to this rank's modes, and sum them for these, each v·W + w."""


def open_line(energy: Any, changes: Floats, line: int, movable: Integers) -> None:
    """Prepare for swaps among some sites, from all ranks' sums and the changes to earlier lines."""


def swap_cost(energy: Any, source: int, destination: int) -> Any:
    """ΔE of moving a one along the line."""


def commit_swap(energy: Any, source: int, destination: int, movable: Integers) -> None:
    """Follows `swap_cost` of the same swap."""


# The entries of `Walk.tally`. Interfacial swaps may add SPARE_FACES faces; if −1, any number.
NEXT, PENDING, CHANGED, ONES, ZEROS, SPARE_FACES, TRIALS, ACCEPTED = range(8)


class Walk(NamedTuple):
    """A round's way through the lines along u, each named by v·W + w.

    interfacial: move only voxels at the interface, and never raise the number of isolated ones.
    distant: whether to try swaps of random pairs, as well as those of neighbours.
    movable: begins with the positions on the line that may be moved. sites: those, as [phase, i].
    slots: each position's i in `sites`, or −1.
    lines, visits: those of the batch, and their places in `order`.
    changes: the net change of each voxel, on each of them.
    gain: the sum of ΔE over accepted swaps, as one element.
    """

    voxels: Lines
    order: Integers
    temperature: float
    key: int
    interfacial: bool
    distant: bool
    tally: Integers
    movable: Integers
    sites: Integers
    slots: Integers
    lines: Integers
    visits: Integers
    changes: Floats
    gain: Floats


@kernel
def advance(energy: Any, walk: Walk, crew: Crew, passes: int) -> bool:
    """Make up to this many passes; return whether lines are left. Only a crew's leader swaps.

    It returns between a pass and its lines' swaps, which is where ranks add up their sums.
    """
    for _ in range(passes):
        if not crew.member and not _swap_and_choose(energy, walk):
            return False
        if not begin_turn(crew):
            return False
        pass_over_modes(energy, walk.changes, walk.tally[CHANGED] > 0, walk.lines)
        end_turn(crew)
    return True


@helper
def _swap_and_choose(energy: Any, walk: Walk) -> bool:
    tally = walk.tally
    tally[CHANGED] = 0
    for line in range(tally[PENDING]):
        tally[CHANGED] += _try_swaps(energy, walk, line)
    tally[PENDING] = 0
    while tally[PENDING] < len(walk.lines) and tally[NEXT] < len(walk.order):
        walk.lines[tally[PENDING]] = walk.order[tally[NEXT]]
        walk.visits[tally[PENDING]] = tally[NEXT]
        tally[PENDING] += _is_mixed(walk, walk.order[tally[NEXT]])
        tally[NEXT] += 1
    return bool(tally[PENDING])


@helper
def _is_mixed(walk: Walk, line: int) -> bool:
    v, w = divmod(line, walk.voxels.rows.shape[1])
    bits, start = walk.voxels.bits, start_of(walk.voxels, v, w)
    for u in range(1, len(walk.slots)):
        if phase_at(bits, start + u) != phase_at(bits, start):
            return True
    return False


@helper
def _list_sites(walk: Walk, v: int, w: int) -> None:
    start, beside = start_of(walk.voxels, v, w), starts_around(walk.voxels, v, w)
    ones = zeros = 0
    for u in range(len(walk.slots)):
        phase = phase_at(walk.voxels.bits, start + u)
        neighbours = ones_around(walk.voxels, start, beside, u)
        movable = (neighbours != 6 * phase) | (not walk.interfacial)
        slot = ones if phase else zeros
        walk.sites[phase, slot] = walk.movable[ones + zeros] = u
        walk.slots[u] = slot if movable else -1
        ones += movable * phase
        zeros += movable * (1 - phase)
    walk.tally[ONES], walk.tally[ZEROS] = ones, zeros


@helper
def _try_swaps(energy: Any, walk: Walk, line: int) -> bool:
    """L swaps of random pairs, then one of each neighbouring pair: the fine steps."""
    size, tally, sites, slots = len(walk.slots), walk.tally, walk.sites, walk.slots
    (v, w), change = divmod(walk.lines[line], walk.voxels.rows.shape[1]), walk.changes[line]
    if walk.distant:
        _list_sites(walk, v, w)
    movable = walk.movable[: tally[ONES] + tally[ZEROS] if walk.distant else size]
    open_line(energy, walk.changes, line, movable)
    bits, start = walk.voxels.bits, start_of(walk.voxels, v, w)
    ones, zeros, trials, accepted = tally[ONES], tally[ZEROS], 0, 0
    counter = (walk.visits[line] + 1) * (4 * size + 1)
    # A random origin and direction, so that the sweep does not push the interface one way.
    origin, forward = two_below(draw(walk.key, counter + 4 * size), size, 2)
    for u in range(size):
        change[u] = 0
    for trial in range(0 if walk.distant else size, 2 * size):
        if trial < size:
            one, zero = two_below(draw(walk.key, counter + trial), ones, zeros)
            source, destination = sites[1, one], sites[0, zero]
        else:
            source = wrapped(origin + (trial - size) * (2 * forward - 1), size)
            destination = wrapped(source + 1, size)
            phase = phase_at(bits, start + source)
            if phase == phase_at(bits, start + destination):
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
            commit_swap(energy, source, destination, movable)
            sites[1, one], sites[0, zero] = destination, source
            slots[destination], slots[source] = one, zero
            change[source] -= 1
            change[destination] += 1
            walk.gain[0] += cost
            accepted += 1
    tally[TRIALS] += trials
    tally[ACCEPTED] += accepted
    return accepted > 0


@helper
def _swap_voxels(walk: Walk, source: int, destination: int, v: int, w: int) -> bool:
    """Return False, with nothing changed, if the swap would roughen more than it may."""
    new_isolated, new_faces, spare = 0, 0, walk.tally[SPARE_FACES]
    if walk.interfacial:
        for u in (source, destination):
            new_isolated += flip(walk.voxels, u, v, w)
            if spare >= 0:
                new_faces += 2 * faces_around(walk.voxels, u, v, w) - walk.voxels.neighbours
    allowed = new_isolated <= 0 and new_faces <= max(spare, 0)
    walk.tally[SPARE_FACES] -= allowed * new_faces
    if not allowed or not walk.interfacial:
        for u in (source, destination):
            toggle(walk.voxels.bits, start_of(walk.voxels, v, w) + u)
    return allowed
