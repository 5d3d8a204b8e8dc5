"""The points that a smooth surface passes between: the voxels' centres, and the box's faces.

Along a side of n voxels there are n + 2 nodes, at 0, 1/2, 3/2, ..., n - 1/2 and n. The nodes on the
faces let the solid end flat, exactly where the box does.
"""

import numpy as np
from scipy import ndimage

from hpcmedia.core.arrays import Floats, Mask


def positions(nodes: int) -> Floats:
    return np.clip(np.arange(nodes, dtype=np.float32) - 0.5, 0, nodes - 2)


def solid_nodes(solid: Mask, periodic: bool) -> Mask:
    """In a periodic box opposite faces are the same: solid where the solid passes through them."""
    nodes = np.pad(solid, 1, "edge")
    for axis in range(3 * periodic):
        layers = np.moveaxis(nodes, axis, 0)
        first, last = layers[1], layers[-2]
        face = first & last
        # Voxels that share an edge across the face are joined there too, as they are inside.
        ending, starting = (last & ~first)[1:-1, 1:-1], (first & ~last)[1:-1, 1:-1]
        face[1:-1, 1:-1] |= ending & ndimage.binary_dilation(starting)
        face[1:-1, 1:-1] |= starting & ndimage.binary_dilation(ending)
        layers[0] = layers[-1] = face
    return nodes


def blur(field: Floats, width: float, axes: tuple[int, ...], periodic: bool) -> None:
    """A Gaussian filter of the voxels, in place. The nodes on the faces follow by interpolation."""
    for axis in axes:
        layers = np.moveaxis(field, axis, 0)
        inner, mode = layers[1:-1], "wrap" if periodic else "reflect"
        ndimage.gaussian_filter1d(inner, width, 0, output=inner, mode=mode, truncate=3)
        if periodic:
            layers[0] = layers[-1] = (inner[0] + inner[-1]) / 2
        else:
            layers[0], layers[-1] = inner[0], inner[-1]
