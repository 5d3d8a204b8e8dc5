"""Refusing a run that cannot fit in memory, before it allocates anything."""

from hpcmedia.core.errors import InputError
from hpcmedia.io.limits import free_memory
from hpcmedia.objectives.objective import Objective

# Bytes, fitted to the peaks that tools/benchmark.py measures.
_PER_VOXEL, _PER_REPLICA_VOXEL = 14, 5
_PER_BLOCK_MODE, _PER_REPLICA_MODE = 50, 12


def bytes_per_rank(size: int, replicas: int, objective: Objective | None = None) -> int:
    """Without an objective, a lower bound."""
    needed = size**3 * (_PER_VOXEL + _PER_REPLICA_VOXEL * replicas)
    if objective is not None:
        modes = len(objective.modes.waves) ** 3 + 4 * len(objective.terms.counts)
        needed += modes * (_PER_BLOCK_MODE + _PER_REPLICA_MODE * replicas)
    return needed


def check_fits(size: int, needed: int, ranks_on_host: int) -> None:
    free = free_memory()
    if needed * ranks_on_host > free:
        sharing = f" on each of {ranks_on_host} ranks of one host" if ranks_on_host > 1 else ""
        fitting = int(size * (free / (needed * ranks_on_host)) ** (1 / 3))
        raise InputError(
            f"--size {size} needs about {needed / 1e9:.3g} GB of memory{sharing}, and "
            f"{free / 1e9:.3g} GB are free; lower --size to about {fitting}, or put fewer "
            "replicas or ranks on a host"
        )
