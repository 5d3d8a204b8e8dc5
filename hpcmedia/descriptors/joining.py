"""Joining pieces into clusters, and finding the axes of a periodic box around which they wind.

This is hooking and pointer jumping (Shiloach and Vishkin, J. Algorithms 3, 57, 1982), in which each
piece knows in which image of the box it lies, relative to its root. A cluster that reaches one
piece in two different images holds an endless path.
"""

import numpy as np

from hpcmedia.core.arrays import Array, Integers

# In place of an axis, for a link that does not pass through a face of the box.
INSIDE = -1


def meetings(leaving: Integers, entering: Integers, through: int) -> Integers:
    """The links, as `join` takes them, between two faces' pieces, which are numbered from 1."""
    touching = (leaving > 0) & (entering > 0)
    pairs = np.stack([leaving[touching], entering[touching]])
    # Most repeats are neighbours, which is quicker to see than to sort.
    pairs = _without_runs(pairs)
    pairs = _without_runs(pairs[:, np.lexsort(pairs)])
    return np.column_stack([*pairs, np.full(pairs.shape[1], through)])


def _without_runs(pairs: Integers) -> Integers:
    return pairs[:, np.diff(pairs, prepend=0).any(axis=0)]


def join(count: int, links: Integers) -> tuple[Integers, Array]:
    """Each piece's cluster, named by its first piece; and by that name, a bit for each winding.

    A row of `links` is two pieces, and the axis through whose last face the first meets the second.
    """
    pieces, ends = np.unique(links[:, :2], return_inverse=True)
    first, second = ends.reshape(-1, 2).T
    steps = links[:, 2:] == np.arange(3)
    roots, images = np.arange(len(pieces)), np.zeros((len(pieces), 3), np.int32)
    while len(open_ := np.flatnonzero(roots[first] != roots[second])):
        one, other = roots[first[open_]], roots[second[open_]]
        low, high = np.minimum(one, other), np.maximum(one, other)
        # Each root hooks on to the lowest that it meets.
        order = np.argsort(low, kind="stable")
        chosen = order[np.unique(high[order], return_index=True)[1]]
        link = open_[chosen]
        apart = images[first[link]] + steps[link] - images[second[link]]
        roots[high[chosen]] = low[chosen]
        images[high[chosen]] = apart * np.sign(other - one)[chosen, None]
        while (roots != roots[roots]).any():
            roots, images = roots[roots], images + images[roots]
    clusters, windings = np.arange(count), np.zeros(count, np.uint8)
    clusters[pieces] = pieces[roots]
    for axis, endless in enumerate((images[first] + steps != images[second]).T):
        windings[pieces[roots[first[endless]]]] |= 1 << axis
    return clusters, windings
