"""Limits on the size of input, checked before anything large is read."""

import math
from collections.abc import Sequence

from hpcmedia.errors import InputError

MEGABYTE = 10**6
CONFIG_BYTES = 1 * MEGABYTE
TABLE_BYTES = 32 * MEGABYTE
TABLE_LINES = 200_000
LINE_CHARACTERS = 20_000
IMAGE_SIDE = 2048
SLICES = 20_000


def check_image_size(name: object, shape: Sequence[int], itemsize: int) -> None:
    """Refuse an image above the voxel limit, or one that this machine cannot hold."""
    voxels = math.prod(int(side) for side in shape)
    if voxels > IMAGE_SIDE**3:
        raise InputError(
            f"{name} has {voxels:.3g} voxels, and the limit is {IMAGE_SIDE}³; crop or bin it"
        )
    check_memory(f"reading {name}", voxels * (itemsize + 2))


def check_memory(task: str, needed: float) -> None:
    """Refuse a task on an image that needs more bytes than are free."""
    import psutil

    free = psutil.virtual_memory().available
    if needed > free:
        raise InputError(
            f"{task} needs {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are free; "
            "crop or bin the image"
        )
