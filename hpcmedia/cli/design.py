"""`hpcmedia design`."""

import argparse
import contextlib
import sys

import hpcmedia
from hpcmedia.cli import running, status
from hpcmedia.cli.flags import THREADS, add_flags, add_settings, keywords, shown
from hpcmedia.models import PARAMETERS
from hpcmedia.parallel.launcher import detect

USAGE = "--model MODEL GOAL [options]"
ABOUT = """Find the length a at which a model has a wanted permeability or spreadability, or the
connectivity that gives it a wanted tortuosity. Give --phi or --porosity too. Without -o, the answer
is a quick estimate from the spectrum. With -o, media are built and solved until one meets the
goal."""
EXAMPLES = """\
hpcmedia design --model debye --porosity 0.6 --permeability 2darcy \\
    --voxel-size 1um
hpcmedia design --model debye --porosity 0.75 --permeability 2.5 --size 32 \\
    -o designed.h5"""
_FLAGS = {
    "-o --output FILE": "build and solve until the goal is met, and save the medium (default: "
    "only estimate)",
    "--force": "replace an output that belongs to another run",
    "--json": "print JSON in place of the report",
}
_GOAL = {
    "--permeability K": "the permeability, in voxel², or as in 2darcy, 150mD or 0.5um2",
    "--tortuosity X": "the tortuosity factor, as solve gives it for smooth walls; it needs -o",
    "--spreadability X": "the spreadability S(t) at --time, which rises from 0 to phi",
    "--excess X": "the excess spreadability, phi - S(t), at --time",
    "--time Dt": "the time of the spreadability, as diffusivity times time, in voxel² or as in "
    "0.5um2",
    "--axis {x,y,z}": "the direction in which to meet the goal (default: the mean of all)",
    "--tol X": "the share by which the goal may be missed (default: 0.02)",
}
_MEDIUM = {
    "--porosity X": "the volume fraction of the pores, in place of --phi",
    "--size SIDE ...": "the side of a cube in voxels, or X Y Z, or X Y for 2D (default: a box "
    "that suits the goal)",
    "--voxel-size LENGTH": "the side of a voxel, such as 2nm (default: with -o, chosen if the "
    "permeability has a unit)",
    "--seed N": "the random seed (default: 1, or the next that meets the goal)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS | THREADS)

    add_flags(parser.add_argument_group("the goal"), _GOAL)

    add_settings(parser, "the model", ["model", *sorted(PARAMETERS), "connectivity", "phi"])
    add_flags(parser.add_argument_group("the medium"), _MEDIUM)
    add_settings(parser, "stopping and saving", ["walltime", "checkpoint_every"])


def run(arguments: argparse.Namespace) -> int:
    given, builds = keywords(arguments, "model", "json"), arguments.output is not None
    if builds:
        running.prepare_run()
        given |= {"comm": "auto", "verbose": True}
    with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        found = hpcmedia.design(arguments.model, **given)
    if not builds or detect().rank == 0:
        print("\n" * (builds and not arguments.json) + shown(found, arguments.json), flush=True)
    return status.ABOVE_TOLERANCE if builds and not found["converged"] else status.DONE
