"""Limits on the size of input, checked before anything large is read."""

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path

from hpcmedia.core.errors import InputError

MEGABYTE = 10**6
CONFIG_BYTES = 1 * MEGABYTE
TABLE_BYTES = 32 * MEGABYTE
TABLE_LINES = 200_000
LINE_CHARACTERS = 20_000
IMAGE_SIDE = 2048
SLICES = 20_000


def check_image_size(name: object, shape: Sequence[int], itemsize: int, cure: str) -> None:
    """Refuse an image above the voxel limit, or one that this machine cannot hold."""
    voxels = math.prod(int(side) for side in shape)
    if voxels > IMAGE_SIDE**3:
        raise InputError(f"{name} has {voxels:.3g} voxels, and the limit is {IMAGE_SIDE}³; {cure}")
    check_memory(f"reading {name}", voxels * (itemsize + 2), cure)


def free_memory() -> int:
    """Bytes free on this host, within the limits that a container or a SLURM job sets."""
    import psutil

    limits = [psutil.virtual_memory().available]
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller in ("", "memory"):
                name = "memory.limit_in_bytes" if controller else "memory.max"
                folder = Path("/sys/fs/cgroup", controller, group.lstrip("/"))
                files = [each / name for each in (folder, *folder.parents)]
                values = [file.read_text().strip() for file in files if file.exists()]
                limits += [int(value) for value in values if value.isdecimal()]
    return int(min(limits))


def check_memory(task: str, needed: float, cure: str = "take a part of it with --crop") -> None:
    """Refuse a task on an image that needs more bytes than are free."""
    free = free_memory()
    if needed > free:
        raise InputError(
            f"{task} needs {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are free; "
            f"{cure}"
        )
