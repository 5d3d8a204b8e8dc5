"""The public `construct` and `resume`. They listen for signals before anything heavy loads."""

import contextlib
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hpcmedia.core import checks
from hpcmedia.core.errors import InputError, naming_keywords
from hpcmedia.io.atomic import check_not_input
from hpcmedia.parallel.launcher import world_of
from hpcmedia.parallel.world import World
from hpcmedia.records.settings import Settings
from hpcmedia.run.interrupts import Interrupts

if TYPE_CHECKING:
    from hpcmedia.records.result import Result


@naming_keywords()
def construct(
    settings: Settings | Mapping[str, Any],
    output: str | PathLike[str] | None = None,
    *,
    config: str | PathLike[str] | None = None,
    comm: Any = None,
    force: bool = False,
    verbose: bool = False,
) -> "Result":
    """Build a medium. One seed and replica count give the same one on any number of ranks.

    Parameters
    ----------
    settings : Settings, or a dict of its keywords
    output : path, optional
        The result file. With it, the run writes checkpoints, continues from them, and raises
        `Stopped` on a signal or at its wall time. Without it, nothing is written.
    config : path, optional
        A TOML file with the keywords, and the `output`, that a dict of settings leaves out.
    comm : mpi4py communicator or "auto", optional
        All of its ranks must call this, and get the result; rank 0's other arguments count.
        "auto" is the ranks that a launcher started, if any did.
    force : bool
        Replace another run's result or checkpoint.
    verbose : bool
        Print what the command prints.

    Returns
    -------
    Result
        The best medium, even of a run that ends above its tolerance: see `Result.converged`.

    Examples
    --------
    >>> result = hpcmedia.construct(hpcmedia.Settings(model="debye", a=2, phi=0.25, size=32))
    >>> result.medium.shape, int(result.medium.sum()), result.converged
    ((32, 32, 32), 8192, True)
    """
    with _joined(comm, listening=output is not None or config is not None) as (world, interrupts):
        from hpcmedia.run.job import Job

        # A function among the settings may not survive pickling, so they stay on rank 0.
        def resolve() -> Path | None:
            nonlocal settings
            settings, path = _resolved(settings, output, config)
            return path

        return Job(world, world.on_root(resolve), interrupts, verbose).construct(settings, force)


@naming_keywords()
def resume(
    output: str | PathLike[str],
    *,
    tol: float | None = None,
    rounds: int | None = None,
    walltime: float | str | None = None,
    checkpoint_every: float | None = None,
    comm: Any = None,
    verbose: bool = False,
) -> "Result":
    """Continue a run from its checkpoint, or from its result.

    Parameters
    ----------
    output : path
        The run's output, or its checkpoint.
    tol, rounds, walltime, checkpoint_every : optional
        New limits, as in `Settings`. `rounds` caps the total, not the rest.
    comm, verbose : optional
        As for `construct`.

    Returns
    -------
    Result

    Examples
    --------
    >>> settings = hpcmedia.Settings(model="stealthy", a=8, phi=0.5, size=16, rounds=1)
    >>> _ = hpcmedia.construct(settings, "short.h5")
    >>> len(hpcmedia.resume("short.h5", rounds=3).history.error)
    3
    """
    with _joined(comm, listening=True) as (world, interrupts):
        from hpcmedia.io.runs.checkpoints import output_of
        from hpcmedia.run.job import Job

        path = world.on_root(lambda: output_of(Path(checks.path("output", output))))
        return Job(world, path, interrupts, verbose).resume(
            tol=tol, rounds=rounds, walltime=walltime, checkpoint_every=checkpoint_every
        )


@contextlib.contextmanager
def _joined(comm: Any, listening: bool) -> Iterator[tuple[World, Interrupts]]:
    with contextlib.closing(Interrupts()) as interrupts:
        interrupts.listen(listening)
        world = world_of(comm)
        with world.failing_together():
            # Once more, since MPICH takes SIGUSR1 as it starts.
            interrupts.listen(world.broadcast(listening))
            yield world, interrupts


def _resolved(settings: Any, output: Any, config: Any) -> tuple[Settings, Path | None]:
    if not issubclass(type(settings), Mapping if config else (Settings, Mapping)):
        wanted = "a dict of settings" if config else "hpcmedia.Settings(...)"
        raise InputError(f"construct takes {wanted}, not {settings!r}")
    if config is not None:
        from hpcmedia.run.config import with_config

        flags = dict(settings) | ({"output": output} if output else {})
        settings = with_config(Path(checks.path("--config", config)), flags)
        output = settings.pop("output", output)
    if isinstance(settings, Mapping):
        settings = Settings(**settings)
    if output == "":
        raise InputError("give the result's file with --output, as in -o out.h5")
    if output is not None:
        output = Path(checks.path("output", output))
        check_not_input(output, config)
    return settings, output
