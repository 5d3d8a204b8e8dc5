"""The memory that a run needs, so as to refuse one that cannot fit before it allocates anything."""

import socket

from hpcmedia.core.errors import InputError
from hpcmedia.io.limits import free_memory
from hpcmedia.parallel.layout import Layout
from hpcmedia.parallel.world import World
from hpcmedia.records.state import State

# Bytes, fitted to the peaks that tools/benchmark.py measures. Python and its libraries:
PROGRAM = 0.15e9
# By voxel of a rank's slab: a field at work, and each replica's drawn one.
_PER_VOXEL, _PER_REPLICA_VOXEL = 5.0, 4.2
# By voxel of the whole box, for each packed medium; there is one a replica, and up to three more.
_PACKED, _SPARE_MEDIA = 1 / 8, 3
# Noise shaping is not divided, and is over before the final check, which is.
_PER_SHAPED_VOXEL, _PER_CHECKED_VOXEL = 8.0, 9.0
# Nor is a twin, of which a part is solved for its tortuosity.
_PER_TWIN_VOXEL, _PER_TWIN_REPLICA_VOXEL, _PER_SOLVED_VOXEL, _LARGEST_SOLVED = 50, 9, 100, 200
# By mode of the block. Shells are divided among ranks; single modes are not.
_PER_MODE, _PER_REPLICA_MODE, _UNDIVIDED_MODE = 50, 16, 150
# Beyond this side, even the packed voxels are too many for any node.
_LARGEST = 16384


def bytes_per_rank(state: State, layout: Layout) -> float:
    size, replicas = state.settings.size, len(layout.replicas_of(0))
    volume, modes = size**3, len(state.target.modes.waves) ** 3
    divided = volume * (_PER_VOXEL + _PER_REPLICA_VOXEL * replicas)
    divided += modes * (_PER_MODE + _PER_REPLICA_MODE * replicas)
    whole = volume * _PACKED * (replicas + _SPARE_MEDIA)
    if state.settings.match == "modes" or state.target.stealthy:
        whole += modes * (_UNDIVIDED_MODE if state.settings.match == "modes" else _PER_MODE)
    if state.settings.start not in ("field", "shaping"):
        # Random voxels are shuffled, and a file is read, a byte each.
        whole += volume
    if state.target.structure is not None:
        solved = _PER_SOLVED_VOXEL * min(size, _LARGEST_SOLVED) ** 3 * (1 - state.target.phi)
        return whole + volume * (_PER_TWIN_VOXEL + _PER_TWIN_REPLICA_VOXEL * replicas) + solved
    if state.settings.connectivity:
        divided += volume * _PER_REPLICA_VOXEL
    if state.settings.start == "shaping":
        whole, divided = whole + volume * _PER_SHAPED_VOXEL * replicas, volume * _PER_CHECKED_VOXEL
        return max(whole, divided / layout.group_size + volume * _PACKED * (replicas + 1))
    return divided * -(-size // layout.group_size) / size + whole


def check_possible(size: int, here: bool = True) -> None:
    """Before the target's tables are built."""
    if size > _LARGEST or (here and size**3 * _PACKED > free_memory()):
        raise InputError(
            f"--size {size} needs {size**3 * _PACKED / 1e9:.3g} GB of memory on every rank for "
            f"its voxels alone, and {free_memory() / 1e9:.3g} GB are free; lower --size"
        )


def check_fits(state: State, layout: Layout, world: World) -> None:
    hosts = world.gather_everywhere(socket.gethostname())
    needed, sharers = bytes_per_rank(state, layout), hosts.count(hosts[world.rank])
    world.on_each(lambda: check_share(state.settings.size, needed, sharers))


def check_share(size: int, needed: float, ranks_on_host: int) -> None:
    if needed > (free := free_memory(ranks_on_host)):
        sharing = f" on each of {ranks_on_host} ranks of one host" if ranks_on_host > 1 else ""
        raise InputError(
            f"--size {size} needs about {needed / 1e9:.3g} GB of memory{sharing}, and "
            f"{free / 1e9:.3g} GB are free, within any limit on this job; lower --size to about "
            f"{int(size * (free / needed) ** (1 / 3))}, or spread --replicas 1 over more hosts"
        )
