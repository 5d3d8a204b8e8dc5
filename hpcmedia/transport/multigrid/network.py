"""A network of conductances, and its matrix: (A x)ᵢ = groundᵢ xᵢ + Σⱼ wᵢⱼ (xᵢ − xⱼ).

Every product is formed from these differences. A stored diagonal would round away the weak links
of a good conductor in a poor one.
"""

from typing import Any, NamedTuple

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.compiling import helper, kernel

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
    return np.uint64(starts[node]), np.uint64(starts[node + 1])


@helper
def weight(weights: Any, link: int) -> Any:
    if weights is None:
        return np.float32(1)
    return weights[link]


@helper
def _through_links(starts: Any, network: Network, x: Floats, node: Any) -> Any:
    here, flow = x[node], np.float32(0)
    if starts is None:
        for side in range(SIDES):
            link = np.uint64(SIDES) * node + np.uint64(side)
            flow += weight(network.weights, link) * (here - x[network.neighbours[link]])
    else:
        for link in range(np.uint64(starts[node]), np.uint64(starts[node + np.uint64(1)])):
            flow += weight(network.weights, link) * (here - x[network.neighbours[link]])
    return flow


@helper
def outflow(network: Network, x: Floats, node: int) -> Any:
    """(A x) at one node."""
    at = np.uint64(node)
    return network.ground[at] * x[at] + _through_links(network.starts, network, x, at)


@kernel
def sum_links(network: Network, sums: Floats) -> None:
    """Each node's conductance to the others."""
    for node in range(len(sums)):
        first, last = links(network.starts, node)
        conductance = 0.0
        for link in range(first, last):
            conductance += weight(network.weights, link) * (network.neighbours[link] != node)
        sums[node] = conductance


@kernel
def relax(network: Network, inverse_diagonal: Floats, b: Floats, x: Floats, forward: bool) -> None:
    """One Gauss–Seidel sweep."""
    count = len(inverse_diagonal)
    for step in range(count):
        node = np.uint64(step if forward else count - 1 - step)
        x[node] += (b[node] - outflow(network, x, node)) * inverse_diagonal[node]


@kernel
def restrict(network: Network, groups: Integers, b: Floats, x: Floats, coarse: Floats) -> None:
    """The residual, summed over each group."""
    coarse[:] = 0
    for node in range(len(network.ground)):
        if groups[node] >= 0:
            coarse[np.uint32(groups[node])] += b[node] - outflow(network, x, node)


@kernel
def prolong(groups: Integers, coarse: Floats, x: Floats) -> None:
    for node in range(len(groups)):
        if groups[node] >= 0:
            x[node] += coarse[np.uint32(groups[node])]
