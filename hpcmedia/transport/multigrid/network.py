"""A network of conductances, and its matrix: (A x)ᵢ = groundᵢ xᵢ + Σⱼ wᵢⱼ (xᵢ − xⱼ).

Every product is formed from these differences. A stored diagonal would round away the weak links
of a good conductor in a poor one.
"""

from typing import Any, NamedTuple

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import helper, implements, kernel
from hpcmedia.transport.multigrid.triples import get, put, where_positive

SIDES = 6


class Network(NamedTuple):
    """Compressed rows, for a rank's own nodes. Neighbours beyond those are in its halo.

    Voxels need no `starts`: each has six links, and one that is missing leads back to the voxel.
    Without `weights` all are 1. The compiler makes a version of each kernel for each form.
    """

    starts: Any
    neighbours: Integers
    weights: Any
    ground: Floats


@helper
def links(starts: Any, node: int) -> tuple[Any, Any]:
    # Unsigned indices spare a test for a negative one at every access.
    if starts is None:
        return np.uint64(SIDES * node), np.uint64(SIDES * node + SIDES)
    return np.uint64(starts[np.uint64(node)]), np.uint64(starts[np.uint64(node + 1)])


@helper
def weight(weights: Any, link: int) -> Any:
    if weights is None:
        return np.float32(1)
    return weights[link]


@helper
def span(start: int, stop: int) -> range:
    return range(np.uint64(start), np.uint64(stop))


def outflow(network: Any, x: Floats, node: int) -> Any:
    """(A x) at one node, in a kernel. Other named tuples than `Network` may implement it too."""
    raise NotImplementedError


@implements(outflow, Network)
def _outflow(network: Network, x: Floats, node: int) -> Any:
    return through_links(network.starts, network, x, node)


@helper
def through_links(starts: Any, network: Network, x: Floats, node: int) -> Any:
    """To the ground and to other nodes. The entries of x and of the ground may be triples."""
    here = get(x, node)
    flow = get(network.ground, node) * here
    if starts is None:
        for side in range(SIDES):
            link: Any = np.uint64(SIDES * node + side)
            flow = flow + weight(network.weights, link) * (here - get(x, network.neighbours[link]))
    else:
        first, last = links(starts, node)
        for link in range(first, last):
            flow = flow + weight(network.weights, link) * (here - get(x, network.neighbours[link]))
    return flow


@kernel
def relax(
    network: Any, inverse_diagonal: Floats, b: Floats, x: Floats, forward: bool, runs: Integers
) -> None:
    """One Gauss–Seidel sweep of a tile. A component whose inverse diagonal is zero stays zero."""
    for run in range(len(runs)):
        start, stop = runs[run if forward else len(runs) - 1 - run]
        for step in range(stop - start):
            node = start + step if forward else stop - 1 - step
            residual = get(b, node) - outflow(network, x, node)
            put(x, node, get(x, node) + residual * get(inverse_diagonal, node))


@kernel
def restrict(
    network: Any,
    inverse_diagonal: Floats,
    groups: Integers,
    b: Floats,
    x: Floats,
    coarse: Floats,
    runs: Integers,
) -> None:
    """Adds each residual of a tile to its group's."""
    for run in range(len(runs)):
        for node in span(runs[run, 0], runs[run, 1]):
            group = groups[node]
            if group >= 0:
                residual = get(b, node) - outflow(network, x, node)
                residual = where_positive(get(inverse_diagonal, node), residual)
                put(coarse, group, get(coarse, group) + residual)


@kernel
def prolong(
    inverse_diagonal: Floats, groups: Integers, coarse: Floats, x: Floats, start: int, stop: int
) -> None:
    for node in span(start, stop):
        if groups[node] >= 0:
            change = where_positive(get(inverse_diagonal, node), get(coarse, groups[node]))
            put(x, node, get(x, node) + change)
