"""Completing the balls that nearly fit in a label, so that it is as thick as in the scan.

Overlapping patches leave grains and fibres slightly out of round. That moves few voxels, but each
dent shrinks the largest ball that fits, and so the local thickness of the whole grain.
"""

import math
from collections.abc import Sequence

import numpy as np

from hpcmedia.core.arrays import Floats, Integers, Mask, Medium
from hpcmedia.core.compiling import helper, kernel
from hpcmedia.descriptors.thickness import local_thickness
from hpcmedia.stages.twin.fourier import to_field, to_modes

# Balls of a diameter are completed once a label lacks this share of its volume in them, and then
# until it lacks only the second.
_LACKING, _LEFT = 0.06, 0.04
# Of a label's diameters, at most so many are completed.
_MOST = 6
# No ball is completed that lacks more than this share of its voxels.
_DENTS = 0.25
# In turn: the voxels that a ball must make thick, for each one that it takes from another label.
_YIELDS = (4, 1)
# One centre is tried in each cube whose side is this share of the radius.
_SPACING = 0.4
FREE = 255


class Balls:
    """For one scan, and a box that has these `counts` of its labels."""

    def __init__(self, scan: Medium, periodic: bool, box: Sequence[int], counts: list[int]) -> None:
        inside = scan < len(counts)
        mask = None if inside.all() else inside
        found = local_thickness(scan * inside, periodic, mask, (1.0,) * 3, len(counts))
        fits = found.diameters < min(box) - 1
        self._diameters, self._wanted = found.diameters[fits], np.nan_to_num(found.shares[:, fits])
        self._counts = counts

    def none(self) -> Mask:
        return np.zeros(self._wanted.shape, bool)

    def lacking(self, indices: Medium) -> Floats:
        """[label, diameter]: the share that is at least so thick in the scan, less the twin's."""
        found = local_thickness(indices, True, None, (1.0,) * 3, len(self._counts))
        shares = np.nan_to_num(found.shares[:, : len(self._diameters)])
        return self._wanted - np.pad(shares, ((0, 0), (0, len(self._diameters) - shares.shape[1])))

    def more(self, chosen: Mask, lacking: Floats) -> Mask:
        """[label, diameter]: the balls to complete from now on, beside those `chosen`."""
        lacking = np.where(chosen, 0, lacking)
        worst = np.arange(lacking.shape[1]) == lacking.argmax(axis=1)[:, None]
        return worst & (lacking > _LACKING) & (chosen.sum(axis=1) < _MOST)[:, None]

    def claims(self, indices: Medium, chosen: Mask) -> Medium:
        """The label of the chosen ball that holds each voxel, or FREE."""
        claims = np.full(indices.shape, FREE, np.uint8)
        # The largest come first, whatever their label, since smaller ones would leave them no room.
        for place, label in np.argwhere(chosen.T)[::-1].tolist():
            wanted = round((self._wanted[label, place] - _LEFT) * self._counts[label])
            _claim(claims, indices, label, self._diameters[place] / 2, wanted)
        return claims

    def surplus(self, indices: Medium, label: int, lacking: Floats) -> Floats | None:
        """The label's largest excess over the scan, in the voxels that are at least so thick."""
        place = int(lacking[label].argmin())
        if (excess := -lacking[label, place]) < _LACKING:
            return None
        ball = _Ball(self._diameters[place] / 2, indices.shape)
        return ball.union(ball.counts(indices != label) < 0.5) * np.float32(excess)


class _Ball:
    """The voxels nearer than `radius` to one. rows: [z, y, half length] of its rows along x."""

    def __init__(self, radius: float, box: tuple[int, ...]) -> None:
        reach, self._box = math.ceil(radius) - 1, box
        z, y, x = np.ix_(*[np.arange(-reach, reach + 1)] * 3)
        inside = z * z + y * y + x * x < radius**2
        lengths = inside.sum(axis=2)
        self.rows = np.column_stack([np.argwhere(lengths) - reach, lengths[lengths > 0] // 2])
        self.volume = int(lengths.sum())
        whole = np.zeros(box, np.float32)
        whole[z, y, x] = inside
        self._modes = to_modes(whole).real.copy()

    def counts(self, marked: Mask) -> Floats:
        """Of the marked voxels in the ball around each voxel."""
        modes = to_modes(marked.astype(np.float32))
        modes *= self._modes
        return to_field(modes, self._box)

    def union(self, centres: Mask) -> Mask:
        return self.counts(centres) > 0.5


def _claim(claims: Medium, indices: Medium, label: int, radius: float, wanted: int) -> None:
    ball = _Ball(radius, indices.shape)
    dents = ball.counts(indices != label)
    np.putmask(claims, ball.union(dents < 0.5) & (claims == FREE), label)
    wanted -= int(np.count_nonzero(claims == label))
    if wanted <= 0:
        return
    spacing = max(round(_SPACING * radius), 1)
    best = np.empty([-(-side // spacing) for side in indices.shape], np.int64)
    _least_in_cubes(dents, spacing, best)
    centres = best.ravel()
    centres = centres[dents.take(centres) <= _DENTS * ball.volume]
    costs = np.rint(dents.take(centres))
    gains = np.rint(ball.counts((indices == label) & (claims == FREE)).take(centres))
    # Equal ones come in a scattered order, so that no part of the box is favoured.
    order = np.lexsort((centres * 2654435761 % 2**32, costs / (gains + 1)))
    for least in _YIELDS:
        worthwhile = centres[order[(gains >= least * np.maximum(costs, 1))[order]]]
        wanted = _complete(claims, indices, label, worthwhile, ball.rows, least, wanted)


@kernel
def _least_in_cubes(values: Floats, side: int, places: Integers) -> None:
    depth, rows, columns = values.shape
    for i, j, k in np.ndindex(places.shape):
        least = np.inf
        for z in range(i * side, min(i * side + side, depth)):
            for y in range(j * side, min(j * side + side, rows)):
                for x in range(k * side, min(k * side + side, columns)):
                    if values[z, y, x] < least - 0.5:
                        least, places[i, j, k] = values[z, y, x], (z * rows + y) * columns + x


@kernel
def _complete(
    claims: Medium,
    indices: Medium,
    label: int,
    centres: Integers,
    rows: Integers,
    least: int,
    wanted: int,
) -> int:
    """Claim the balls that yield enough, and return how many voxels are still wanted."""
    for centre in centres:
        if wanted <= 0:
            break
        gained, taken, foreign = _visit(claims, indices, label, centre, rows, False)
        if not foreign and gained >= least * taken:
            _visit(claims, indices, label, centre, rows, True)
            wanted -= gained + taken
    return wanted


@helper
def _visit(
    claims: Medium, indices: Medium, label: int, centre: int, rows: Integers, claim: bool
) -> tuple[int, int, int]:
    """A ball's free voxels that have its label, its other free ones, and those of other balls."""
    depth, height, width = claims.shape
    z, y, x = centre // (height * width), centre // width % height, centre % width
    free = gained = foreign = 0
    for row in rows:
        w, v = (z + row[0]) % depth, (y + row[1]) % height
        held, labels = claims[w, v], indices[w, v]
        for place in range(x - row[2], x + row[2] + 1):
            u = np.uint64(place + width * ((place < 0) - (place >= width)))
            if claim:
                held[u] = label
            free += held[u] == FREE
            gained += (held[u] == FREE) & (labels[u] == label)
            foreign += (held[u] != FREE) & (held[u] != label)
    return gained, free - gained, foreign
