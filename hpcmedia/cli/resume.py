"""`hpcmedia resume`."""

import argparse
from pathlib import Path

from hpcmedia.cli import running, status
from hpcmedia.records.settings import LIMITS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Path, metavar="FILE", help="the run's output or checkpoint")
    running.add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    world, interrupts = running.begin()
    with world.failing_together():
        from hpcmedia.io.runs.checkpoints import output_of
        from hpcmedia.run.job import Job

    job = Job(world, output_of(arguments.output), interrupts, verbose=True)
    result = job.resume(**{name: getattr(arguments, name) for name in LIMITS})
    return status.DONE if result.converged else status.ABOVE_TOLERANCE
