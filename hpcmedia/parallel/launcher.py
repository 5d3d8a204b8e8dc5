"""What started this process, told from its environment. MPI is loaded only if a launcher did."""

import os
from dataclasses import dataclass
from typing import Any

from hpcmedia.core.errors import InputError
from hpcmedia.parallel.world import World

# A launcher inside a SLURM job may itself be started by srun, so srun comes last. SLURM_NTASKS
# is no sign of ranks: it is set for the plain commands of a job script too.
_LAUNCHERS = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MVAPICH's launcher", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("a PMI launcher (MPICH, Intel MPI or srun --mpi=pmi2)", "PMI_RANK", "PMI_SIZE"),
    ("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("a PMIx launcher", "PMIX_RANK", None),
    ("a PALS launcher", "PALS_RANKID", None),
    ("a PMI launcher", "PMI_ID", None),
)


@dataclass(frozen=True)
class Launch:
    """`size` is None where the launcher does not tell."""

    name: str = "none"
    rank: int = 0
    size: int | None = 1


def detect() -> Launch:
    if os.environ.get("HPCMEDIA_SERIAL"):
        return Launch()
    for name, rank_variable, size_variable in _LAUNCHERS:
        rank, size = os.environ.get(rank_variable, ""), os.environ.get(size_variable or "", "")
        if rank.isdecimal() and (size.isdecimal() or size_variable is None):
            return Launch(name, int(rank), int(size) if size else None)
    return Launch()


def world_of(comm: Any) -> World:
    """From a public function's `comm`."""
    if comm is None or (isinstance(comm, str) and comm == "auto"):
        return World() if comm is None else join()
    from hpcmedia.parallel.mpi import MpiWorld

    return MpiWorld(comm)


def join() -> World:
    """The world that the launcher started."""
    launch = detect()
    if launch.size == 1:
        return World()
    name = library()
    if name is None:
        raise InputError(
            f"started by {launch.name}, but no MPI library can be loaded; load your MPI module, "
            "or pip install mpich"
        )
    mismatch = InputError(
        f"{launch.name} started {launch.size or 'several'} processes, which the MPI library "
        f"({name}) cannot join, so they do not belong together; use that library's own mpiexec, "
        "or srun with --mpi=pmix for Open MPI and --mpi=pmi2 for MPICH; or set "
        "HPCMEDIA_SERIAL=1 to run this process alone"
    )
    # This pair would crash on starting MPI. The others start, with each process on its own.
    if launch.name == _LAUNCHERS[0][0] and any(
        kin in name for kin in ("MPICH", "MVAPICH", "Intel")
    ):
        raise mismatch
    from hpcmedia.parallel import mpi

    world = mpi.start()
    if world.rank != launch.rank or launch.size not in (None, world.size) or world.size == 1:
        raise mismatch
    return world


def library() -> str | None:
    """The MPI library's name and version, or None if there is none. It is not started."""
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        return None
    return " ".join(MPI.Get_library_version().splitlines()[0].split(",")[0].strip("\0").split())
