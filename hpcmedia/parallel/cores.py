"""How many cores a rank may keep busy."""

import contextlib
import math
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hpcmedia.core import checks
from hpcmedia.core.cgroups import folders_of
from hpcmedia.parallel import threads
from hpcmedia.parallel.launcher import LOCAL_RANKS
from hpcmedia.parallel.world import World

_LIMITS = ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")
_asked_for = checks.whole(1, 4096)


@contextlib.contextmanager
def at_work(world: World, asked: Any) -> Iterator[None]:
    """Start rank 0's number of threads on every rank, or else one for each core of its share."""
    asked = world.on_root(lambda: asked if asked is None else _asked_for("--threads", asked))
    with threads.using(asked or share(world)):
        yield


def share(world: World) -> int:
    """Collective."""
    own = threads.affinity()
    neighbours = world.on_this_host(own)
    limits = [divided(own, neighbours), quota() / len(neighbours), *_numbers(_LIMITS)]
    limits += [len(own | threads.affinity(os.getppid())) / ranks for ranks in _numbers(LOCAL_RANKS)]
    pools = sys.modules.get("multiprocessing")
    if pools and pools.parent_process() and not _numbers(_LIMITS):
        # A pool usually has a worker for each core already.
        return 1
    return max(math.floor(min(limits) + 1e-9), 1)


def divided(own: set[int], neighbours: Sequence[set[int]]) -> float:
    """A rank's share of its cores, if each is divided among the ranks that may run on it."""
    claims = Counter(core for cores in neighbours for core in cores)
    return sum(1 / claims[core] for core in own)


def quota(folders: Sequence[Path] | None = None) -> float:
    """The cores' worth of time that control groups allow. Part of a core counts as one."""
    cores = math.inf
    for folder in folders_of("cpu") if folders is None else folders:
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            # No limit is spelled "max" or -1.
            with contextlib.suppress(OSError, ValueError):
                time, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                cores = min(cores, math.ceil(time / period)) if time > 0 else cores
    return cores


def _numbers(variables: Sequence[str]) -> list[int]:
    """OMP_NUM_THREADS may list a number for each level of nesting."""
    values = (os.environ.get(name, "").partition(",")[0].strip() for name in variables)
    return [int(value) for value in values if value.isdecimal() and int(value)]
