"""The memory that a run needs, so as to refuse one that cannot fit before it allocates anything."""

import contextlib
import ctypes
import math
import operator
import socket

from hpcmedia.core.checks import as_list
from hpcmedia.core.errors import InputError
from hpcmedia.io.limits import free_memory
from hpcmedia.parallel import threads
from hpcmedia.parallel.layout import Layout
from hpcmedia.parallel.world import World
from hpcmedia.records.settings import STARTS
from hpcmedia.records.sizes import Size, as_flag, shape_of
from hpcmedia.records.state import State
from hpcmedia.stages.noise_shaping.choice import lengths_of, sweep_axis

# Bytes, fitted to the peaks that tools/benchmark.py measures. Python and its libraries:
PROGRAM = 0.15e9
# By voxel of a rank's slab: a field at work, and each replica's drawn one.
_PER_VOXEL, _PER_REPLICA_VOXEL = 5.0, 4.2
# The same for each packed medium; there is one per replica, and up to three more.
_PACKED, _SPARE_MEDIA = 1 / 8, 3
# The same for noise shaping, with a part that falls as 1/a². It is over before the final check.
_PER_SHAPED_VOXEL, _SHAPED_COLUMNS, _PER_CHECKED_VOXEL = 0.4, 135.0, 9.2
# A twin is not divided, and a part of it is solved for its tortuosity.
_PER_TWIN_VOXEL, _PER_TWIN_REPLICA_VOXEL, _PER_SOLVED_VOXEL, _MOST_SOLVED = 50, 9, 100, 200**3
# One from patches needs more for each label that has a field, and so does each voxel of its scan.
_PER_FIELD_VOXEL, _PER_FIELD_REPLICA_VOXEL, _PER_SCAN_VOXEL, _PER_SCAN_FIELD_VOXEL = 28, 4, 30, 6
# By mode of the block. Shells are divided among ranks; single modes are not.
_PER_MODE, _PER_REPLICA_MODE, _UNDIVIDED_MODE = 30, 10, 150
# By voxel of one plane: every rank's tables and buffers, and the plane that each thread works on.
_PER_PLANE_VOXEL, _PER_THREAD_VOXEL = 60, 40
# By position and wave of the longest axis. In a long box, this table is the largest.
_PER_BASIS_VALUE = 40
# By voxel of the planes that noise shaping is at work on, times a².
_SHAPED_PLANES = 900
# By voxel of a 2D medium that is shaped, which every rank holds whole.
_PER_SINGLE_PLANE_VOXEL = 60
# Beyond these, the tables alone are too large for any rank.
_LARGEST_VOLUME, _LONGEST_SIDE = 16384**3, 2**20


def bytes_per_rank(state: State, layout: Layout) -> float:
    settings, grid, replicas = state.settings, state.target.grid, len(layout.replicas_of(0))
    volume, modes = grid.volume, math.prod(state.target.modes.shape)
    share = -(-grid.divisible // layout.group_size) / grid.divisible
    plane = volume / grid.divisible
    divided = volume * (_PER_VOXEL + _PER_REPLICA_VOXEL * (replicas + bool(settings.connectivity)))
    divided += modes * (_PER_MODE + _PER_REPLICA_MODE * replicas)
    whole: float = plane * (_PER_PLANE_VOXEL + _PER_THREAD_VOXEL * threads.count())
    waves = state.target.modes.waves
    whole = max(whole, _PER_BASIS_VALUE * max(map(operator.mul, grid.shape, map(len, waves))))
    if settings.match == "modes":
        whole += modes * _UNDIVIDED_MODE
    elif state.target.stealthy and settings.start != "shaping":
        whole += modes * _PER_MODE
    if settings.start not in STARTS:
        # Rank 0 reads that file, a byte for each voxel and as much again for its labels.
        whole += 2 * volume
    if (structure := state.target.structure) is not None:
        if structure.exemplar is not None:
            fields = len(structure.correlations)
            whole += volume * fields * (_PER_FIELD_VOXEL + _PER_FIELD_REPLICA_VOXEL * replicas)
            reserve = _PER_SCAN_VOXEL + _PER_SCAN_FIELD_VOXEL * fields
            whole += structure.exemplar.indices.size * reserve
        whole += _PER_SOLVED_VOXEL * min(volume, _MOST_SOLVED) * (1 - state.target.phi)
        return whole + volume * (_PER_TWIN_VOXEL + _PER_TWIN_REPLICA_VOXEL * replicas)
    if settings.start == "shaping" and grid.dimensions == 2:
        whole += volume * _PER_SINGLE_PLANE_VOXEL
    elif settings.start == "shaping":
        # The waves across the sweep each have a column.
        lengths = lengths_of(settings)[::-1]
        axis = sweep_axis(grid.shape, lengths)
        columns, plane = lengths[axis] / math.prod(lengths), volume / grid.shape[axis]
        shaped = (_PER_SHAPED_VOXEL + _SHAPED_COLUMNS * columns) * replicas
        divided = volume * max(shaped, _PER_CHECKED_VOXEL)
        whole += plane * _SHAPED_PLANES * columns * replicas
    packed = -(-state.planes // layout.group_size) * volume / state.planes * _PACKED
    return divided * share + packed * (replicas + _SPARE_MEDIA) + whole


def give_back() -> None:
    """Return freed memory to the system. glibc would keep it, beside the next large array."""
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def check_possible(size: Size, ranks: int | None = 1) -> None:
    """Before the target's tables are built. Without `ranks`, the run is for another machine."""
    shape = shape_of(size)
    if math.prod(shape) > _LARGEST_VOLUME or max(shape) > _LONGEST_SIDE:
        raise InputError(
            f"--size {as_flag(size)} needs more memory than any rank has; give at most "
            f"{round(math.cbrt(_LARGEST_VOLUME))}³ voxels, and no side above {_LONGEST_SIDE}"
        )
    if ranks and (needed := math.prod(shape) * _PER_VOXEL / ranks) > free_memory():
        raise InputError(
            f"--size {as_flag(size)} needs over {needed / 1e9:.3g} GB of memory per rank, and "
            f"{free_memory() / 1e9:.3g} GB are free; lower --size, or spread it over more hosts"
        )


def check_fits(size: Size, needed: float, world: World, at_work: int | None = None) -> None:
    """Collective. `needed` is on each rank, or on each of the few that are `at_work`."""
    sharers = min(len(world.on_this_host(None)), at_work or world.size)
    world.on_each(lambda: _check_share(size, needed, sharers))


def _check_share(size: Size, needed: float, ranks_on_host: int) -> None:
    if needed > (free := free_memory(ranks_on_host)):
        factor = (free / needed) ** (1 / (2 if shape_of(size)[0] == 1 else 3))
        fitting = [int(side * factor) for side in as_list(size)]
        sharing = f" on each of {ranks_on_host} ranks of {socket.gethostname()}" * (
            ranks_on_host > 1
        )
        raise InputError(
            f"--size {as_flag(size)} needs about {needed / 1e9:.3g} GB of memory{sharing}, and "
            f"{free / 1e9:.3g} GB are free{' for each' * (ranks_on_host > 1)}, within any limit on "
            f"this job; lower --size to about {as_flag(fitting)}, or spread "
            "one replica over more hosts"
        )
