"""Coarsening that follows the pores: a group is a well-connected piece of a block of 2³ places."""

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import helper, kernel
from hpcmedia.parallel.halo import Halo
from hpcmedia.transport.multigrid.network import Network, links, weight

# A place is a voxel's three coordinates in one integer, with this many bits each.
PLACE_BITS = 21
# A link joins two pieces if it has this share of the conductance of the lesser one's best node.
# It lies below the 1/6 of an open lattice, and keeps two wide pores apart at a narrow throat.
STRONG = 0.1
# A node whose ground is this many times its links is settled by relaxation alone.
GROUNDED = 2.0
# Groups of twice the width have four times the links between them, but should conduct twice as
# well. The cycle is positive definite for any factor above 1/2, and converges fastest near this.
LINK_SCALE = 0.6
GROUND_SCALE = 0.8


def coarsen(
    network: Network, halo: Halo, linked: Floats, places: Integers, depth: int
) -> tuple[Integers, Network, Halo, Integers]:
    """Each node's group, or -1; and the groups' network, halo and places.

    `linked` is each node's conductance to the others. Blocks are 2^depth voxels wide.
    """
    within = (1 << min(depth, PLACE_BITS)) - 1
    blocks = ~(within | within << PLACE_BITS | within << 2 * PLACE_BITS)
    roots, groups = np.arange(halo.own, dtype=np.int32), np.zeros(halo.length, np.int32)
    roots[network.ground >= GROUNDED * linked] = -1
    _join_within_blocks(network, places, blocks, linked + network.ground, roots, groups)
    _join_lone_nodes(network, roots, groups)
    count = _number(roots, groups)
    coarse_halo = halo.merged(groups, count)
    coarse_places = places[roots == np.arange(halo.own, dtype=np.int32)]
    return groups, _between(network, groups, coarse_halo, roots), coarse_halo, coarse_places


@helper
def _root(roots: Integers, node: int) -> int:
    while roots[node] != node:
        roots[node] = roots[roots[node]]
        node = roots[node]
    return node


@kernel
def _join_within_blocks(
    network: Network, places: Integers, blocks: int, best: Floats, roots: Integers, joined: Integers
) -> None:
    """Union–find. A piece inherits its best diagonal, so no poor conductor bridges two good."""
    for node in range(len(roots)):
        if roots[node] < 0:
            continue
        first, last = links(network.starts, node)
        for link in range(first, last):
            other = np.int64(network.neighbours[link])
            if other >= node or (places[node] ^ places[other]) & blocks or roots[other] < 0:
                continue
            one, two = _root(roots, node), _root(roots, other)
            if one != two and weight(network.weights, link) >= STRONG * min(best[one], best[two]):
                roots[max(one, two)] = min(one, two)
                best[min(one, two)] = max(best[one], best[two])
                joined[node] = joined[other] = 1


@kernel
def _join_lone_nodes(network: Network, roots: Integers, joined: Integers) -> None:
    """A node left alone follows its strongest link, into any block. So the nodes at least halve.

    One that is tied to ground instead joins nothing, for it would pin its whole group.
    """
    for node in range(len(roots)):
        if joined[node] or roots[node] < 0:
            continue
        first, last = links(network.starts, node)
        chosen, tied = np.int64(-1), np.float64(network.ground[node])
        strongest = abroad = 0.0
        for link in range(first, last):
            other, conductance = np.int64(network.neighbours[link]), weight(network.weights, link)
            if other >= len(roots):
                abroad = max(abroad, conductance)
            elif roots[other] < 0:
                tied += conductance
            elif other != node and conductance > strongest:
                chosen, strongest = other, conductance
        if max(strongest, abroad) <= STRONG * tied:
            roots[node] = -1
        elif strongest > STRONG * max(abroad, tied):
            roots[node] = _root(roots, chosen)
            joined[node] = joined[chosen] = 1


@kernel
def _number(roots: Integers, groups: Integers) -> int:
    count = 0
    for node in range(len(roots)):
        if roots[node] == node:
            groups[node] = count
            count += 1
    for node in range(len(roots)):
        groups[node] = groups[_root(roots, node)] if roots[node] >= 0 else -1
    return count


def _between(network: Network, groups: Integers, halo: Halo, spare: Integers) -> Network:
    # Only the pages that are written take memory.
    room = len(network.neighbours)
    starts, ground = np.zeros(halo.own + 1, np.int64), np.zeros(halo.own, np.float32)
    wide = Network(starts, np.empty(room, np.uint32), np.empty(room, np.float32), ground)
    heads = np.full(halo.own, -1, np.int32)
    _sum_groups(network, groups, heads, spare, np.full(halo.length, -1), wide)
    used = slice(starts[-1])
    return Network(starts, wide.neighbours[used].copy(), wide.weights[used].copy(), ground)


@kernel
def _sum_groups(
    fine: Network,
    groups: Integers,
    heads: Integers,
    following: Integers,
    slots: Integers,
    coarse: Network,
) -> None:
    for node in range(len(following)):
        if groups[node] >= 0:
            following[node], heads[groups[node]] = heads[groups[node]], node
    used = 0
    for group in range(len(heads)):
        node, ground = heads[group], 0.0
        while node >= 0:
            ground += fine.ground[node]
            first, last = links(fine.starts, node)
            for link in range(first, last):
                other, conductance = groups[fine.neighbours[link]], weight(fine.weights, link)
                if other < 0:
                    ground += conductance
                elif other != group:
                    if slots[other] < coarse.starts[group]:
                        slots[other] = used
                        coarse.neighbours[used], coarse.weights[used] = other, 0
                        used += 1
                    coarse.weights[slots[other]] += LINK_SCALE * conductance
            node = following[node]
        coarse.starts[group + 1], coarse.ground[group] = used, GROUND_SCALE * ground
