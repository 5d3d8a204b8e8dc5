"""What `construct` and `resume` share: the flags that end a run, and the start of its process."""

import argparse
import atexit
import gc
import os

from hpcmedia.parallel import launcher
from hpcmedia.parallel.world import World
from hpcmedia.run.interrupts import Interrupts


def add_limits(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("stopping and saving")
    group.add_argument(
        "--tol",
        type=float,
        metavar="X",
        help="the error to reach (default: 1e-4; 0.02 for a curve; "
        "none for stealthy targets and --match modes)",
    )
    group.add_argument("--rounds", type=int, metavar="N", help="the most rounds, in all")
    group.add_argument(
        "--walltime", metavar="TIME", help="stop, resumably, within seconds or [D-]HH:MM:SS"
    )
    group.add_argument("--checkpoint-every", type=float, metavar="SECONDS", help="(default: 60)")


def begin() -> tuple[World, Interrupts]:
    """Call this before anything heavy is imported."""
    interrupts = Interrupts()
    interrupts.listen()
    # Otherwise every rank starts a thread for each core of its host, only to leave them idle.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # numba makes many objects that last; looking through them for garbage takes a fifth of a run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    world = launcher.join()
    interrupts.listen()
    return world, interrupts
