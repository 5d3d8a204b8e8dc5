"""The public `doctor`."""

import contextlib
import os
import platform
import shutil
import socket
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import Any, cast

from hpcmedia import __version__
from hpcmedia.core.errors import InputError, naming_keywords
from hpcmedia.parallel import launcher


@naming_keywords()
def doctor(*, compile: bool = False, comm: Any = None) -> dict[str, Any]:
    """Check MPI, the launcher and parallel HDF5.

    Parameters
    ----------
    compile : bool
        Also compile the kernels, so that no run has to.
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
    world = launcher.world_of(comm)
    with contextlib.closing(world), world.failing_together():
        kernels = world.on_root(lambda: _compile() if compile else None)
        from hpcmedia.io.runs import writing

        usable = getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count() or 1))(0)
        places = world.gather((socket.gethostname(), set(usable)))
    if world.rank > 0:
        return {}
    library, advice = launcher.library(), []
    hosts = Counter(host for host, _ in places)
    facts: dict[str, Any] = {
        "hpcmedia": f"{__version__}, on Python {platform.python_version()}",
        "MPI library": library or "none",
        "launcher": launcher.detect().name,
        "mpiexec on PATH": shutil.which("mpiexec") or "none",
        "ranks per host": ", ".join(f"{count} on {host}" for host, count in hosts.items()),
        "HDF5": f"{writing.library()}, {'parallel' if writing.is_parallel() else 'not parallel'}",
    }
    if compile:
        facts["kernels"] = kernels
    if library is None:
        advice.append("Serial runs work. For ranks, load your MPI module, or pip install mpich.")
    elif world.size == 1:
        advice += _check_mpiexec(library)
    for host, count in hosts.items():
        cores = len(set().union(*(cores for name, cores in places if name == host)))
        if count > cores:
            advice.append(f"{host} has {count} ranks on {cores} cores, which is slow; start fewer.")
    if not writing.is_parallel():
        advice.append(
            "Files go through one rank, which suits most runs. "
            "tools/build_parallel_h5py.sh builds an h5py that writes from all."
        )
    return facts | {"advice": advice}


def _compile() -> str:
    """Tiny runs that between them use every kernel."""
    import numpy as np

    from hpcmedia.api.construction import construct
    from hpcmedia.api.solving import solve

    case = {"model": "stealthy", "a": 8, "phi": 0.5, "size": 16, "seed": 0}
    with warnings.catch_warnings(action="ignore"):
        for match in ("shells", "modes"):
            construct(case | {"match": match, "tol": 0, "rounds": 30})
        construct(case | {"a": 4, "start": "shaping", "rounds": 0})
        cube = np.pad(np.ones((4, 4, 4), np.uint8), 6)
        for contrast, periodic in ((2, False), (2, True), (1e6, True)):
            solve(cube, conductivity=(1, contrast), periodic=periodic, fields=True)
    from hpcmedia.stages.annealing import lines

    folder = cast(Any, lines.advance).stats.cache_path
    if folder is None or not any(Path(folder).glob("*.kernel")):
        raise InputError("no folder for compiled kernels can be written; set NUMBA_CACHE_DIR")
    return "compiled for this kind of processor"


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
