"""Choosing single voxels whose flips, together, cancel a small miss in every shell."""

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Integers, Mask
from hpcmedia.objectives.terms import Terms
from hpcmedia.parallel import threads

# At the end, every pair is tried among so many of the best voxels of each phase.
_SHORTLIST = 192
_MOST_TURNS = 200


class ShellFields:
    """The part of a medium that each shell holds, at single voxels of one plane of a field.

    Flipping a voxel changes the shell's power by twice that, and by the voxel's own power.
    """

    def __init__(self, terms: Terms) -> None:
        self._modes = modes = terms.modes
        self._bases = [terms.basis(axis).astype(np.float32) for axis in modes.grid.block_axes]
        self._shells, self._columns = modes.shell_count + 1, modes.shape[2]
        self._bins = (modes.shells * self._columns).astype(np.int32)

    def at(self, block: Array, planes: Integers, rows: Integers, wanted: Mask) -> Floats:
        """[voxel, shell], for the voxels that `wanted` marks on [plane, row, position]. Collective.

        The planes, the rows and the positions lie along the block's second, third and first axis.
        """
        modes, shape = self._modes, (self._shells, self._columns)
        along, across, beside = self._bases
        across, beside = across[:, planes].T[..., None], np.ascontiguousarray(beside[:, rows].T)
        own = np.empty((len(block), len(planes), len(rows), self._shells - 1), np.float32)

        def contract(layer: int) -> None:
            bins = (self._bins.take(modes.classes[layer]) + np.arange(self._columns)).ravel()
            sums = [
                np.bincount(bins, each.ravel(), np.prod(shape)) for each in across * block[layer]
            ]
            own[layer] = beside @ np.reshape(sums, (-1, *shape))[:, 1:].astype(np.float32).mT

        threads.each(contract, range(len(block)))
        waves, along = modes.group.joined(own, modes.shape[0]), np.ascontiguousarray(along.T)
        lines = np.ndindex(*wanted.shape[:2])
        return np.concatenate([along[wanted[line]] @ waves[:, line[0], line[1]] for line in lines])


def choose(effects: Floats, ones: Mask, miss: Floats, goal: float) -> Integers:
    """As many ones as zeros, whose effects bring the miss towards zero, or its RMS below `goal`.

    This is matching pursuit (Mallat and Zhang, IEEE Trans. Signal Process. 41, 3397, 1993), with
    several pairs at a time while the miss is large.
    """
    order, split = np.argsort(ones, kind="stable"), np.count_nonzero(~ones)
    effects, miss = effects[order], miss.astype(np.float32)
    sizes = np.einsum("vs,vs->v", effects, effects)
    for _ in range(_MOST_TURNS):
        count = min(_SHORTLIST, *(np.isfinite(each).sum() for each in np.split(sizes, [split])))
        if not count or miss @ miss < len(miss) * goal**2:
            break
        changes = sizes + 2 * (effects @ miss)
        ups, downs = _lowest(changes[:split], count), split + _lowest(changes[split:], count)
        left = miss + np.cumsum(effects[ups] + effects[downs], axis=0)
        # Half of what would still gain keeps the most telling voxels for the next direction.
        if pairs := int(np.einsum("vs,vs->v", left, left).argmin()) // 2:
            taken = np.append(ups[:pairs], downs[:pairs])
        else:
            both = changes[ups, None] + changes[downs] + 2 * effects[ups] @ effects[downs].T
            up, down = np.unravel_index(both.argmin(), both.shape)
            if both[up, down] >= 0:
                break
            taken = np.array([ups[up], downs[down]])
        miss += effects[taken].sum(axis=0)
        sizes[taken] = np.inf
    return order[np.isinf(sizes)]


def _lowest(values: Floats, count: int) -> Integers:
    some = np.argpartition(values, count - 1)[:count]
    return some[np.argsort(values[some], kind="stable")]
