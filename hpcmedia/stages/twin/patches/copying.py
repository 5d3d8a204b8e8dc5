"""The largest piece of a twin that is a copy of its scan, or of a mirror image of that.

The patches only suggest where to look. The voxels decide, so that a copy which is slightly blurred
or shifted, or was put together from other patches, still counts. So may a rim of a few voxels
around it, and the measure errs on the high side.
"""

import numpy as np
from scipy import ndimage

from hpcmedia.core.arrays import Floats, Integers, Medium
from hpcmedia.parallel import threads
from hpcmedia.stages.twin.patches.kernels import HALF
from hpcmedia.stages.twin.patches.level import over_cubes, shrunk
from hpcmedia.stages.twin.patches.quilt import Quilt, reversed_axes

# So many of the commonest shifts are tried.
_SHIFTS = 16
# A window is a copy if it has at most this many wrong voxels for each face between unlike ones.
# That is what a shift by one voxel would cause.
_WRONG = 1 / 3
# In a very fine medium, that is lowered to this share of the wrong voxels in an unrelated place.
_OF_CHANCE = 0.5


def largest_copy(twin: Medium, scan: Medium, quilt: Quilt, sources: Integers) -> float:
    """As a share of the twin's surface, since empty space is alike everywhere."""
    shifts = quilt.shifts(sources)
    keys, counts = np.unique(shifts, return_counts=True)
    faces = np.zeros_like(twin)
    for axis in range(3):
        faces += twin != np.roll(twin, 1, axis)
    surface = int(np.sum(faces))
    by_chance = twin.size - np.sum(np.bincount(twin.ravel()).astype(float) ** 2) / twin.size
    allowed = min(_WRONG, _OF_CHANCE * by_chance / max(surface, 1))

    def copied(key: int) -> float:
        patches = np.argwhere(shifts == key)
        at = patches[len(patches) // 2]
        source = sources[tuple(at)]
        image = np.flip(scan, tuple(np.flatnonzero(reversed_axes(source))))
        in_twin, in_scan = [], []
        for axis, side in enumerate(twin.shape):
            # More than one period of the twin, since the patch may lie at the piece's edge.
            corner, length = int(source[axis + 1]), 3 * side // 2
            first = max(min(corner + HALF - length // 2, image.shape[axis] - length), 0)
            last = min(first + length, image.shape[axis])
            in_scan.append(slice(first, last))
            in_twin.append((np.arange(first, last) - corner + quilt.corners[axis][at[axis]]) % side)
        own, own_faces = (_taken(each, in_twin) for each in (twin, faces))
        wrong = shrunk(own != image[tuple(in_scan)], HALF)
        return _largest_piece(wrong, shrunk(own_faces, HALF), allowed)

    pieces = threads.each(copied, keys[np.argsort(-counts, kind="stable")[:_SHIFTS]])
    return min(max(pieces) * HALF**3 / max(surface, 1), 1)


def _taken(volume: Medium, places: list[Integers]) -> Medium:
    return volume.take(places[0], 0).take(places[1], 1).take(places[2], 2)


def _largest_piece(wrong: Floats, faces: Floats, allowed: float) -> float:
    """The faces in it, from both by block. Windows of 2³ blocks that agree join into pieces."""
    wrong_in_windows, faces_in_windows = over_cubes(np.array([wrong, faces]), 2, np.add)
    pieces, count = ndimage.label(wrong_in_windows <= allowed * faces_in_windows)
    if not count:
        return 0.0
    largest = np.bincount(pieces.ravel(), faces_in_windows.ravel())[1:].argmax() + 1
    covered = over_cubes(np.pad(pieces == largest, 1)[None], 2, np.logical_or)[0]
    return float(faces[covered].sum(dtype=np.float64))
