"""Joining pieces into clusters, and finding the axes of a periodic box around which they wind.

This is union–find in which each piece knows in which image of the box it lies, relative to its
parent. A cluster that reaches one piece in two different images holds an endless path.
"""

import numpy as np

from hpcmedia.core.arrays import Array, Integers
from hpcmedia.core.compiling import helper, kernel

# In place of an axis, for a link that does not pass through a face of the box.
INSIDE = -1


def join(count: int, links: Integers) -> tuple[Integers, Array]:
    """Each piece's cluster, named by one of its pieces; and by that name, a bit for each winding.

    A row of `links` is two pieces, and the axis through whose last face the first meets the second.
    """
    parents, windings = np.arange(count), np.zeros(count, np.uint8)
    _join(np.ascontiguousarray(links, np.int64), parents, np.zeros((count, 3), np.int32), windings)
    return parents, windings


@helper
def _root(parents: Integers, images: Integers, piece: int) -> tuple[int, tuple[int, int, int]]:
    """With the piece's image relative to the root. The path is halved on the way."""
    i = j = k = 0
    while parents[piece] != piece:
        parent = parents[piece]
        for axis in range(3):
            images[piece, axis] += images[parent, axis]
        parents[piece] = parents[parent]
        i, j, k = i + images[piece, 0], j + images[piece, 1], k + images[piece, 2]
        piece = parents[piece]
    return piece, (i, j, k)


@kernel
def _join(links: Integers, parents: Integers, images: Integers, windings: Array) -> None:
    for link in range(len(links)):
        root, leaving = _root(parents, images, links[link, 0])
        other, entering = _root(parents, images, links[link, 1])
        for axis in range(3):
            apart = leaving[axis] + (links[link, 2] == axis) - entering[axis]
            if root != other:
                images[other, axis] = apart
            elif apart:
                windings[root] |= 1 << axis
        parents[other] = root
        windings[root] |= windings[other]
    for piece in range(len(parents)):
        parents[piece] = _root(parents, images, piece)[0]
