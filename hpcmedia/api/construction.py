"""The public `construct` and `resume`."""

import contextlib
from os import PathLike
from pathlib import Path
from typing import Any

from hpcmedia.core import checks
from hpcmedia.io.runs.checkpoints import output_of
from hpcmedia.parallel.world import World
from hpcmedia.records.result import Result
from hpcmedia.records.settings import Settings
from hpcmedia.run.interrupts import Interrupts
from hpcmedia.run.job import Job


def construct(
    settings: Settings,
    output: str | PathLike[str] | None = None,
    *,
    comm: Any = None,
    force: bool = False,
    verbose: bool = False,
) -> Result:
    """Build a medium. One seed and replica count give the same one on any number of ranks.

    output: the result file. With it, the run writes checkpoints, continues from them, and raises
        `Stopped` on a signal or at its wall time. Without it, nothing is written.
    comm: an mpi4py communicator, all of whose ranks must call this, and get the result. The
        other arguments count only on rank 0.
    force: replace another run's result or checkpoint.
    verbose: print what the command prints.

    A run that ends above its tolerance still returns its best medium; see `Result.converged`.
    """
    world = _world(comm)
    path = world.on_root(lambda: None if output is None else Path(checks.path("output", output)))
    job = Job(world, path, Interrupts(), verbose)
    with job.interrupts.listening() if path is not None else contextlib.nullcontext():
        return job.construct(settings, force)


def resume(
    output: str | PathLike[str],
    *,
    tol: float | None = None,
    rounds: int | None = None,
    walltime: float | str | None = None,
    checkpoint_every: float | None = None,
    comm: Any = None,
    verbose: bool = False,
) -> Result:
    """Continue a run from its checkpoint or its result. `rounds` caps the total, not the rest."""
    world = _world(comm)
    path = world.on_root(lambda: output_of(Path(checks.path("output", output))))
    job = Job(world, path, Interrupts(), verbose)
    with job.interrupts.listening():
        return job.resume(
            tol=tol, rounds=rounds, walltime=walltime, checkpoint_every=checkpoint_every
        )


def _world(comm: Any) -> World:
    if comm is None:
        return World()
    from hpcmedia.parallel.mpi import MpiWorld

    return MpiWorld(comm)
