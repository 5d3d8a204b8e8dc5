"""Which voxels lie in clusters that percolate, in a box that is divided among ranks and threads.

Each thread labels a block of planes. Pieces that meet across the faces of blocks, or across the
periodic faces of the box, are then joined on rank 0, which sees only the list of those meetings.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from hpcmedia.core.arrays import Array, Integers, Mask
from hpcmedia.descriptors.joining import INSIDE, join, meetings
from hpcmedia.parallel import threads
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World

# A piece's flags are three bits for the low faces of the box that it touches, then three for the
# high faces.
_HIGH = 3


@dataclass
class _Block:
    """Its pieces are numbered from 1 in `labels`, and from `first` + 1 in the whole box."""

    planes: range
    labels: Integers
    count: int
    first: int = 0

    def face(self, axis: int, end: int) -> Integers:
        """By the numbers of the whole box."""
        labels = np.moveaxis(self.labels, axis, 0)[end]
        return np.where(labels > 0, labels + np.int64(self.first), 0)

    def flags(self, length: int) -> Array:
        flags = np.zeros(self.count + 1, np.uint8)
        at_face = (self.planes.start == 0, self.planes.stop == length)
        for axis, high in itertools.product(range(3), range(2)):
            if axis or at_face[high]:
                flags[np.moveaxis(self.labels, axis, 0)[-high]] |= 1 << axis + _HIGH * high
        flags[0] = 0
        return flags


def crossed_axes(phase: Slab, periodic: bool, world: World) -> Slab:
    """For each voxel of a 3D mask, bit a says whether its cluster percolates along axis a.

    A periodic cluster percolates if it joins its own image; any other, if it spans the box. Every
    rank must have a plane.
    """
    blocks = _labelled(phase, world)
    links = _links(blocks, periodic, phase.length, world)
    flags = [
        np.zeros(block.count + 1, np.uint8) if periodic else block.flags(phase.length)
        for block in blocks
    ]
    _join_on_root(blocks, links, flags, world)
    crossings = np.empty(phase.values.shape, np.uint8)

    def paint(index: int) -> None:
        block, axes = blocks[index], flags[index] & flags[index] >> _HIGH
        own = crossings[block.planes.start - phase.planes.start :]
        # By planes, since numpy copies an index to 64 bits.
        for plane, labels in zip(own, block.labels, strict=False):
            axes.take(labels, out=plane, mode="clip")

    threads.each(paint, range(len(blocks)))
    return phase.like(crossings)


def _labelled(phase: Slab, world: World) -> list[_Block]:
    def label(own: range) -> _Block:
        mask: Mask = phase.values[own.start : own.stop]
        return _Block(phase.planes[own.start : own.stop], *ndimage.label(mask))

    thickness = len(phase.planes)
    parts = min(threads.count(), thickness)
    cuts = [thickness * part // parts for part in range(parts + 1)]
    blocks = threads.each(label, itertools.starmap(range, itertools.pairwise(cuts)))
    first = sum(world.gather_everywhere(sum(block.count for block in blocks))[: world.rank])
    for block in blocks:
        block.first, first = first, first + block.count
    return blocks


def _links(blocks: list[_Block], periodic: bool, length: int, world: World) -> Integers:
    """A row for each two pieces that meet, as `join` takes them."""
    beyond = np.empty(blocks[0].labels.shape[1:], np.int64)
    world.shift(np.ascontiguousarray(blocks[0].face(0, 0)), -1, beyond)

    def of_block(index: int) -> Integers:
        block = blocks[index]
        above = beyond if block is blocks[-1] else blocks[index + 1].face(0, 0)
        rows: list[Integers] = [np.empty((0, 3), np.int64)]
        if (inner := block.planes.stop < length) or periodic:
            rows.append(meetings(block.face(0, -1), above, INSIDE if inner else 0))
        if periodic:
            rows += [meetings(block.face(axis, -1), block.face(axis, 0), axis) for axis in (1, 2)]
        return np.concatenate(rows)

    return np.concatenate(threads.each(of_block, range(len(blocks))))


def _join_on_root(blocks: list[_Block], links: Integers, flags: list[Array], world: World) -> None:
    """Give each piece the flags of its cluster. One that winds round an axis has both its faces."""
    # A link's second piece may be the next rank's, so all pieces on the first face are told of.
    told = np.unique(np.concatenate([links[:, :2].ravel(), np.unique(blocks[0].face(0, 0))]))
    own = [told[(told > each.first) & (told <= each.first + each.count)] for each in blocks]
    places = [pieces - block.first for pieces, block in zip(own, blocks, strict=True)]
    own_flags = np.concatenate([each[at] for each, at in zip(flags, places, strict=True)])
    gathered = world.gather((np.concatenate(own), own_flags, links))
    answer = world.broadcast(
        _joined(*map(np.concatenate, zip(*gathered, strict=True))) if gathered else own_flags
    )
    start = sum(world.gather_everywhere(len(own_flags))[: world.rank])
    for each, at in zip(flags, places, strict=True):
        each[at], start = answer[start : start + len(at)], start + len(at)


def _joined(pieces: Integers, flags: Array, links: Integers) -> Array:
    links[:, :2] = np.searchsorted(pieces, links[:, :2])
    cluster, windings = join(len(pieces), links)
    of_cluster = windings | windings << _HIGH
    np.bitwise_or.at(of_cluster, cluster, flags)
    return of_cluster[cluster]
