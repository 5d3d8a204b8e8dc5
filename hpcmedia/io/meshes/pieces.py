"""What spoils a print: loose pieces, and cavities that cannot drain.

A part ends at the box's faces, so nothing here is joined across them, even in a periodic medium.
"""

import numpy as np
from scipy import ndimage

from hpcmedia.core.arrays import Integers, Mask

BYTES_PER_VOXEL = 8


def piece_sizes(solid: Mask, by_edges: bool, rim: int) -> Integers:
    """In voxels, the largest first.

    by_edges: whether voxels that share only an edge are joined.
    rim: the number of outer layers that join pieces but have no volume.
    """
    numbers, sizes = _numbered(solid, by_edges)
    outer = np.ones(solid.shape, bool)
    outer[tuple(slice(rim, side - rim) for side in solid.shape)] = False
    sizes -= np.bincount(numbers[outer], minlength=len(sizes))
    return np.sort(sizes[1:])[::-1]


def main_piece(solid: Mask, by_edges: bool) -> tuple[Mask, int]:
    """With the number of the others."""
    numbers, sizes = _numbered(solid, by_edges)
    return solid & (numbers == sizes.argmax()), max(len(sizes) - 2, 0)


def cavity_sizes(solid: Mask) -> Integers:
    """In voxels, of the pores from which no path through voxels' faces leads out of the box."""
    numbers, sizes = _numbered(~solid, by_edges=False)
    for axis in range(3):
        sizes[numbers.take([0, -1], axis)] = 0
    return sizes[sizes > 0]


def _numbered(phase: Mask, by_edges: bool) -> tuple[Integers, Integers]:
    """Each voxel's piece and each piece's size. Number 0 is the other phase, and has no size."""
    numbers, count = ndimage.label(phase, ndimage.generate_binary_structure(3, 1 + by_edges))
    # In parts, because bincount copies its input to 64 bits.
    sizes = np.zeros(count + 1, int)
    for part in np.array_split(numbers.reshape(-1), 16):
        sizes += np.bincount(part, minlength=count + 1)
    sizes[0] = 0
    return numbers, sizes
