"""The pieces of a twin that are copies of its scan, or of a mirror image of that.

The patches only suggest where to look. The voxels decide, so that a copy which is slightly blurred
or shifted, or was put together from other patches, still counts. So may a rim of a few voxels
around it, and the measure errs on the high side.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from hpcmedia.core.arrays import Integers, Medium
from hpcmedia.parallel import threads
from hpcmedia.stages.twin.fourier import to_field, to_modes, wavenumbers
from hpcmedia.stages.twin.patches.kernels import HALF
from hpcmedia.stages.twin.patches.level import mirrored, over_cubes, shrunk
from hpcmedia.stages.twin.patches.quilt import Quilt
from hpcmedia.stages.twin.patches.rows import SIDE

# So many of the commonest shifts are tried, and so many of the best fits of each mirror image.
_SHIFTS, _FITS = 16, 3
# A window is a copy if it has at most this many wrong voxels for each face between unlike ones.
# That is what a shift by one voxel would cause.
_WRONG = 1 / 3
# In a very fine medium, that is lowered to this share of the wrong voxels in an unrelated place.
_OF_CHANCE = 0.5
# Empty space is alike everywhere. So a window with less than this share of the usual faces, and as
# few wrong voxels, joins pieces only if the nearest fuller window is a copy.
_FEW = 0.5

# A mirror, a voxel of that image of the scan, and the voxel of the twin that it lies on.
_Overlay = tuple[int, Integers, Integers]


class Piece(NamedTuple):
    """Its shares of the twin, and a way to its voxels there and in that image of the scan."""

    surface: float
    volume: float
    mirror: int
    voxels: Callable[[], list[tuple[Any, ...]]]


def largest_copy(twin: Medium, scan: Medium, quilt: Quilt, sources: Integers) -> float:
    """As a share of the twin's surface."""
    pieces = _pieces(twin, scan, list(_commonest(quilt, sources)), HALF)
    return min(max(each.surface for each in pieces), 1)


def copies_to_break(twin: Medium, scan: Medium, quilt: Quilt, sources: Integers) -> list[Piece]:
    """Sought at more overlays, and with closer windows."""
    return _pieces(twin, scan, [*_commonest(quilt, sources), *_best_fits(twin, scan)], 2)


def _pieces(twin: Medium, scan: Medium, laid: list[_Overlay], step: int) -> list[Piece]:
    """Each overlay's largest, from windows `step` apart."""
    box, across, faces = np.array(twin.shape), SIDE // step, _faces(twin)
    surface = max(int(np.sum(faces)), 1)
    by_chance = twin.size - np.sum(np.bincount(twin.ravel()).astype(float) ** 2) / twin.size
    allowed = min(_WRONG, _OF_CHANCE * by_chance / surface)
    # More than one period of the twin, since the patch may lie at the piece's edge.
    lengths = np.minimum(3 * box // 2, scan.shape)

    def largest(overlay: _Overlay) -> Piece:
        mirror, corner, onto = overlay
        first = np.clip(corner + HALF - lengths // 2, 0, scan.shape - lengths)
        in_scan = list(map(np.arange, first, first + lengths))
        z, y, x = in_twin = list(map(np.mod, map(np.add, in_scan, onto - corner), box))
        own, own_faces = (each.take(z, 0).take(y, 1).take(x, 2) for each in (twin, faces))
        part = mirrored(scan, mirror)[*map(slice, first, first + lengths)]
        # By the twin's faces alone, a thin crack would be a copy of solid rock.
        by_block = [shrunk(each, step) for each in (own != part, own_faces + _faces(part))]
        wrong, both = over_cubes(np.array(by_block), across, np.add)
        limit = both * (allowed / 2)
        telling = np.maximum(limit, wrong) >= _FEW * limit.sum() / max(np.sum(limit > 0), 1)
        nearest = ndimage.distance_transform_cdt(~telling, "taxicab", False, True)
        pieces = ndimage.label((wrong <= limit)[*nearest])[0] * telling
        windows = pieces == np.bincount(pieces.ravel(), both.ravel(), 2)[1:].argmax() + 1
        blocks = over_cubes(np.pad(windows, across - 1)[None], across, np.logical_or)[0]

        def voxels() -> list[tuple[Any, ...]]:
            at = np.nonzero(blocks.repeat(step, 0).repeat(step, 1).repeat(step, 2))
            return [tuple(map(np.take, each, at)) for each in (in_twin, in_scan)]

        share = float(shrunk(own_faces, step)[blocks].sum(dtype=np.float64)) * step**3 / surface
        return Piece(share, blocks.sum() * step**3 / twin.size, mirror, voxels)

    return threads.each(largest, laid)


def _faces(medium: Medium) -> Medium:
    return np.sum([medium != np.roll(medium, 1, axis) for axis in range(3)], 0, np.uint8)


def _commonest(quilt: Quilt, sources: Integers) -> Iterator[_Overlay]:
    shifts = quilt.shifts(sources)
    keys, counts = np.unique(shifts, return_counts=True)
    for key in keys[np.argsort(-counts, kind="stable")[:_SHIFTS]]:
        patches = np.argwhere(shifts == key)
        at = patches[len(patches) // 2]
        source = sources[tuple(at)].astype(int)
        yield source[0], source[1:], np.array(list(map(np.take, quilt.corners, at)))


def _best_fits(twin: Medium, scan: Medium) -> Iterator[_Overlay]:
    """Where the Laplacians correlate best. A long fibre or crack can match with no patch's help."""
    box, modes = twin.shape, to_modes(twin.astype(np.float32))
    modes *= sum(np.sin(k / 2) ** 2 for k in wavenumbers(box)) ** 2
    for mirror in range(8):
        part, image = mirrored(scan, mirror)[*map(slice, box)], np.zeros(box, np.float32)
        image[*map(slice, part.shape)] = part - np.float32(part.mean())
        agreement = to_field(modes * to_modes(image).conj(), box).ravel()
        for at in np.flatnonzero(agreement >= np.partition(agreement, -_FITS)[-_FITS])[:_FITS]:
            yield mirror, np.zeros(3, int), np.array(np.unravel_index(at, box))
