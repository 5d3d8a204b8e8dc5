"""The public `doctor`."""

import os
import platform
import shutil
import socket
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from hpcmedia import __version__
from hpcmedia.api.starting import joined
from hpcmedia.core.errors import InputError
from hpcmedia.core.keywords import naming_keywords
from hpcmedia.core.wording import span
from hpcmedia.parallel import cores, launcher, threads
from hpcmedia.parallel.world import World

# Seconds for a watchdog's first call to be answered.
_CONTACT = 5.0


@dataclass(frozen=True)
class _Rank:
    """`allowed` is the cores that it may run on, and `offered` how many its launcher may use."""

    threads: int
    allowed: set[int]
    offered: float
    is_watched: bool


@naming_keywords()
def doctor(*, compile: bool = False, comm: Any = None) -> dict[str, Any]:
    """Check MPI, the launcher, the ranks' cores and parallel HDF5.

    Parameters
    ----------
    compile : bool
        Also compile the kernels on every host, so that no run has to.
    comm : mpi4py communicator or "auto", optional
        As for `construct`.

    Returns
    -------
    dict
        On rank 0, what `hpcmedia doctor` prints, with "advice" as a list; empty on the others.

    Examples
    --------
    >>> hpcmedia.doctor()["launcher"]
    'none'
    """
    with joined(comm, listening=False) as (world, interrupts):
        from hpcmedia.io.runs import writing
        from hpcmedia.parallel.rehearsal import rehearse

        rehearse(world)
        if compile:
            _compile_on_each_host(world)
        is_home = world.broadcast(here := socket.gethostname()) == here
        is_watched = is_home or interrupts.watchdog.in_contact.wait(_CONTACT)
        own = _Rank(cores.share(world), threads.affinity(), _cores_offered(), is_watched)
        hosts = defaultdict(list)
        for host, rank in world.gather((here, own)):
            hosts[host].append(rank)
    if world.rank > 0:
        return {}
    library, advice = launcher.library(), []
    facts: dict[str, Any] = {
        "hpcmedia": f"{__version__}, on Python {platform.python_version()}",
        "MPI library": library or "none",
        "launcher": launcher.detect().name,
        "mpiexec on PATH": shutil.which("mpiexec") or "none",
        "ranks per host": ", ".join(f"{len(ranks)} on {host}" for host, ranks in hosts.items()),
        "threads per rank": ", ".join(
            f"{span(each.threads for each in ranks)} on {host}" for host, ranks in hosts.items()
        ),
        "HDF5": f"{writing.library()}, {'parallel' if writing.is_parallel() else 'not parallel'}",
    }
    if world.size > 1:
        facts["messages"] = "every kind that runs use has arrived intact"
    if compile:
        facts["kernels"] = f"compiled for the processors of {', '.join(hosts)}"
    if library is None:
        advice.append("Serial runs work. For ranks, load your MPI module, or pip install mpich.")
    elif world.size == 1:
        advice += _check_mpiexec(library)
    for host, ranks in hosts.items():
        advice += _check_host(host, ranks, here)
    if not writing.is_parallel():
        advice.append(
            "Files go through one rank, which suits most runs. "
            "tools/build_parallel_h5py.sh builds an h5py that writes from all."
        )
    return facts | {"advice": advice}


def _compile_on_each_host(world: World) -> None:
    """Hosts that share a cache and a kind of processor take turns, so only one of them compiles."""
    from hpcmedia.api.precompiling import precompile

    is_first = world.on_this_host(world.rank)[0] == world.rank

    def compile_and_rest() -> None:
        try:
            if is_first:
                precompile()
        except InputError:
            world.rest()
            raise
        world.rest()

    world.on_each(compile_and_rest)


def _cores_offered() -> float:
    """A launcher binds its ranks, and not itself. SLURM's may have more cores than the job."""
    if not launcher.detect().mark:
        return 0
    of_job = os.environ.get("SLURM_CPUS_ON_NODE", "")
    limits = [len(threads.affinity(os.getppid())), cores.quota()]
    return min([*limits, int(of_job)] if of_job.isdecimal() else limits)


def _check_host(host: str, ranks: list[_Rank], home: str) -> list[str]:
    advice, offered = [], max(rank.offered for rank in ranks)
    bound = len(set[int]().union(*(rank.allowed for rank in ranks)))
    if len(ranks) > max(bound, offered):
        advice.append(
            f"{host} has {len(ranks)} ranks on {bound} cores, which is slow; start fewer."
        )
    elif bound < offered:
        advice.append(
            f"The launcher binds the ranks on {host} to {bound} of its {offered} cores, and the "
            "rest stay idle. Give Open MPI --bind-to none, MPICH -bind-to none, or srun "
            "--cpus-per-task."
        )
    if not all(rank.is_watched for rank in ranks):
        advice.append(
            f"{host} cannot reach {home} by UDP under that name. Runs work, but they cannot tell "
            "a cut link from a long round, so a stop signal takes minutes to end them after one."
        )
    return advice


def _check_mpiexec(library: str) -> list[str]:
    if shutil.which("mpiexec") is None:
        return [f"No mpiexec is on PATH; activate {sys.prefix} or load your MPI module."]
    try:
        version = subprocess.run(
            ["mpiexec", "--version"], capture_output=True, text=True, timeout=20
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return [f"mpiexec does not run: {error}"]
    is_open_mpi = any(mark in version.stdout for mark in ("Open MPI", "OpenRTE", "open-mpi"))
    if version.stdout and is_open_mpi != ("Open MPI" in library):
        return [f"The mpiexec on PATH does not belong to {library}; put that library's first."]
    return []
