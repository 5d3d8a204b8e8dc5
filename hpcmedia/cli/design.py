"""`hpcmedia design`."""

import argparse
import contextlib
import json
import sys

import hpcmedia
from hpcmedia.cli import running, status
from hpcmedia.cli.flags import add_flags, add_threads, keywords
from hpcmedia.models import PARAMETERS
from hpcmedia.parallel.launcher import detect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="build and solve until the goal is met, and save the medium (default: only estimate)",
    )
    parser.add_argument("--force", action="store_true", help="replace another run's output")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the report")
    add_threads(parser)

    goal = parser.add_argument_group("the goal").add_argument
    goal("--permeability", metavar="K", help="in voxel², or as in 2darcy, 150mD or 0.5um2")
    goal("--tortuosity", type=float, metavar="T", help="the smooth value of solve; needs -o")
    goal("--spreadability", type=float, metavar="S", help="S(t), which rises from 0 to phi")
    goal("--excess", type=float, metavar="X", help="the excess spreadability, phi - S(t)")
    goal("--time", metavar="Dt", help="of the spreadability; in voxel², or as in 0.5um2")
    goal("--axis", metavar="{x,y,z}", help="(default: the mean of all)")
    goal("--tol", type=float, metavar="X", help="the relative miss to accept (default: 0.02)")

    add_flags(parser, "the model", ["model", *sorted(PARAMETERS), "connectivity", "phi"])
    medium = parser.add_argument_group("the medium").add_argument
    medium("--porosity", type=float, metavar="X", help="in place of --phi, which is 1 less this")
    medium("--size", nargs="+", metavar="N", help="N, X Y Z, or X Y for 2D (default: as suits)")
    medium("--voxel-size", metavar="LENGTH", help="such as 2nm; -o chooses one if K has a unit")
    medium("--seed", type=int, metavar="N", help="(default: 1, or the next that meets the goal)")
    add_flags(parser, "stopping and saving", ["walltime", "checkpoint_every"])


def run(arguments: argparse.Namespace) -> int:
    given, builds = keywords(arguments, "model", "json"), arguments.output is not None
    if builds:
        running.prepare_process()
        running.leave_signals_to_the_run()
        given |= {"comm": "auto", "verbose": True}
    with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        found = hpcmedia.design(arguments.model, **given)
    if not builds or detect().rank == 0:
        text = json.dumps(found, allow_nan=False) if arguments.json else "\n" * builds + str(found)
        print(text, flush=True)
    return status.ABOVE_TOLERANCE if builds and not found["converged"] else status.DONE
