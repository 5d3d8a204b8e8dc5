"""Moving a coarse level onto half as many ranks, whose slabs are twice as thick."""

from dataclasses import replace

import numpy as np

from hpcmedia.transport.multigrid.level import PLACE_BITS, Level
from hpcmedia.transport.multigrid.network import Network


def paired(level: Level) -> Level:
    """The lower rank of each pair has its own nodes, then the upper one's. Collective."""
    network, halo = level.network, level.halo
    pair, numbers = halo.paired()
    planes, rows = level.extent
    sizes = halo.in_pairs(np.array([[planes, level.tile[1]]]))
    places = halo.in_pairs(level.places)
    places[halo.own :] += planes << 2 * PLACE_BITS
    whole = Network(
        np.append(0, np.cumsum(halo.in_pairs(np.diff(network.starts)))),
        halo.in_pairs(numbers[network.neighbours]),
        halo.in_pairs(network.weights),
        halo.in_pairs(network.ground),
    )
    # The upper rank's tiles began at its own first plane, so now only rows can divide the slab.
    tile = 1 << PLACE_BITS, int(sizes[:, 1].max(initial=1))
    extent = int(sizes[:, 0].sum()), rows
    surplus = level.surplus if level.surplus is None else halo.in_pairs(level.surplus)
    return replace(
        level, network=whole, halo=pair, places=places, extent=extent, tile=tile, surplus=surplus
    )
