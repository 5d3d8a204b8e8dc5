"""Limits on the size of input, checked before anything large is read."""

import contextlib
import math
import resource
import socket
from collections.abc import Sequence

import psutil

from hpcmedia.core.cgroups import folders_of
from hpcmedia.core.errors import InputError
from hpcmedia.parallel.world import World

MEGABYTE = 10**6
CONFIG_BYTES = 1 * MEGABYTE
TABLE_BYTES = 32 * MEGABYTE
TABLE_LINES = 200_000
LINE_CHARACTERS = 20_000
IMAGE_SIDE = 2048
# Address space that numpy, scipy, HDF5 and numba's compiler map, with one thread.
_LIBRARY_SPACE = 800 * MEGABYTE
SLICES = 20_000
_CROP = "take a part of it with --crop"


def check_voxel_count(name: object, shape: Sequence[int], cure: str) -> None:
    if (voxels := math.prod(map(int, shape))) > IMAGE_SIDE**3:
        raise InputError(f"{name} has {voxels:.3g} voxels, and the limit is {IMAGE_SIDE}³; {cure}")


def check_image_size(name: object, shape: Sequence[int], itemsize: int, cure: str) -> None:
    """Refuse an image above the voxel limit, or one that this machine cannot hold."""
    check_voxel_count(name, shape, cure)
    check_memory(f"reading {name}", math.prod(map(int, shape)) * (itemsize + 2), cure)


def check_address_space() -> None:
    """Before libraries load: short of it, they abort the process or spin for ever."""
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if limit != resource.RLIM_INFINITY and limit < _LIBRARY_SPACE:
        raise InputError(
            f"`ulimit -v` allows {limit / 1e9:.2g} GB of address space, and the libraries alone "
            f"take {_LIBRARY_SPACE / 1e9:.2g} GB; raise it"
        )


def free_memory(sharers: float = 1) -> int:
    """Bytes for each of a host's processes, within a container's, SLURM's and ulimit's limits."""
    limits = [psutil.virtual_memory().available]
    for folder in folders_of("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()))
    free, (space, _) = int(min(limits) // sharers), resource.getrlimit(resource.RLIMIT_AS)
    if space == resource.RLIM_INFINITY:
        return free
    return min(free, max(space - max(psutil.Process().memory_info().vms, _LIBRARY_SPACE), 0))


def check_memory(
    task: str, needed: float, cure: str = _CROP, portions: float = 1, where: str = ""
) -> None:
    """Refuse a task on an image that needs more bytes than are free, for each of some portions."""
    if needed > (free := free_memory(portions)):
        raise InputError(
            f"{task} needs {portions * needed / 1e9:.1f} GB of memory{where}, and "
            f"{portions * free / 1e9:.1f} GB are free; {cure}"
        )


def check_memory_of_ranks(world: World, task: str, needed: float) -> None:
    """Collective. This rank needs so many bytes more, and so does each on its host, of its own."""
    cure = f"{_CROP}, or divide it among more hosts with mpiexec"
    neighbours = world.on_this_host(needed)
    # Ranks share the host's memory as they need it, while `ulimit -v` is for each by itself.
    portions = sum(neighbours) / needed if needed else 1
    ranks = f"{len(neighbours)} rank{'s' * (len(neighbours) > 1)}"
    where = f" for the {ranks} on {socket.gethostname()}" * (world.size > 1)
    world.on_each(lambda: check_memory(task, needed, cure, portions, where))
