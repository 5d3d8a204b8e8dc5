"""Limits on the size of input, checked before anything large is read."""

import contextlib
import math
import resource
from collections.abc import Sequence

from hpcmedia.core.cgroups import folders_of
from hpcmedia.core.errors import InputError

MEGABYTE = 10**6
CONFIG_BYTES = 1 * MEGABYTE
TABLE_BYTES = 32 * MEGABYTE
TABLE_LINES = 200_000
LINE_CHARACTERS = 20_000
IMAGE_SIDE = 2048
# Address space that numpy, scipy, HDF5 and numba's compiler map, with one thread.
_LIBRARY_SPACE = 800 * MEGABYTE
SLICES = 20_000


def check_image_size(name: object, shape: Sequence[int], itemsize: int, cure: str) -> None:
    """Refuse an image above the voxel limit, or one that this machine cannot hold."""
    voxels = math.prod(int(side) for side in shape)
    if voxels > IMAGE_SIDE**3:
        raise InputError(f"{name} has {voxels:.3g} voxels, and the limit is {IMAGE_SIDE}³; {cure}")
    check_memory(f"reading {name}", voxels * (itemsize + 2), cure)


def check_address_space() -> None:
    """Before libraries load: short of it, they abort the process or spin for ever."""
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if limit != resource.RLIM_INFINITY and limit < _LIBRARY_SPACE:
        raise InputError(
            f"`ulimit -v` allows {limit / 1e9:.2g} GB of address space, and the libraries alone "
            f"take {_LIBRARY_SPACE / 1e9:.2g} GB; raise it"
        )


def free_memory(sharers: int = 1) -> int:
    """Bytes for each of a host's processes, within a container's, SLURM's and ulimit's limits."""
    import psutil

    limits = [psutil.virtual_memory().available]
    for folder in folders_of("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()))
    free, (space, _) = int(min(limits)) // sharers, resource.getrlimit(resource.RLIMIT_AS)
    if space == resource.RLIM_INFINITY:
        return free
    return min(free, max(space - max(psutil.Process().memory_info().vms, _LIBRARY_SPACE), 0))


def check_memory(task: str, needed: float, cure: str = "take a part of it with --crop") -> None:
    """Refuse a task on an image that needs more bytes than are free."""
    free = free_memory()
    if needed > free:
        raise InputError(
            f"{task} needs {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are free; "
            f"{cure}"
        )
