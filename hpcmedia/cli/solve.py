"""`hpcmedia solve`."""

import argparse
import sys

import hpcmedia
from hpcmedia.cli import running, status
from hpcmedia.cli.flags import (
    THREADS,
    add_flags,
    add_image_flags,
    add_settings,
    keywords,
    shown,
    voxel_size,
)
from hpcmedia.core.console import say
from hpcmedia.parallel.launcher import detect

USAGE = "FILE [FILE ...] [options]"
ABOUT = """Solve diffusion and Stokes flow through the pores, for the tortuosity, the formation
factor and the permeability along each axis. Several files give their mean and its standard error.
With -o or --csv, a stopped run goes on when its command is repeated."""
EXAMPLES = """\
hpcmedia solve medium.h5 --voxel-size 2um
hpcmedia solve scan.tif --pore 0 --property diffusion --axis z"""
_FLAGS = {
    "source FILE ...": "results or images; several are averaged",
    "--property {diffusion,flow}": "diffusion gives the tortuosity, and flow the permeability "
    "(default: both)",
    "--axis {x,y,z}": "the direction to solve along (default: each in turn)",
    "--conductivity NAME=VALUE,...": "also solve conduction, with the conductivity of each phase, "
    "as in solid=0.01,pore=1, or of each label, as in 0=1,85=10,170=0.01",
    "--sides {walls,mirror}": "how flow meets the sides of a scan: it sticks to walls (the "
    "default), and slips along a mirror, which gives the permeability of the bulk",
    "--tol X": "the solver's relative error at which to stop (default: 1e-3)",
    "--json": "print JSON in place of the report",
    "--csv FILE": "write a table with a row for each file, in place of solve's earlier table, "
    "and keep checkpoints beside it",
    "-o --output FILE": "write the fields to this .vti file for ParaView, and keep checkpoints "
    "beside it; for several files, give a pattern such as {name}.vti",
    "--force": "replace an existing output, or a .csv file that solve did not write",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS | voxel_size("it adds the permeability in m² and darcy") | THREADS)
    add_settings(parser, "stopping and saving", ["walltime", "checkpoint_every"])
    add_image_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    running.prepare_run()
    try:
        solution = hpcmedia.solve(**keywords(arguments, "json"), comm="auto", verbose=True)
    except BaseException as error:
        if (so_far := getattr(error, "solution", None)) and detect().rank == 0:
            # A log that is gone must not hide the cause, nor change the exit status.
            say(shown(so_far, arguments.json), sys.stdout)
        if arguments.output or arguments.csv or not isinstance(error, hpcmedia.Stopped):
            raise
        # Not the status that asks a job script to repeat the command, which would begin anew.
        if detect().rank == 0:
            say(f"hpcmedia: {error}", sys.stderr)
        return status.INTERRUPTED
    if detect().rank == 0:
        print(shown(solution, arguments.json), flush=True)
        for what, path in (("fields are", arguments.output), ("table is", arguments.csv)):
            if path and not arguments.json:
                print(f"the {what} in {path}", flush=True)
    if left_out := solution.get("left_out"):
        raise hpcmedia.InputError(
            f"{len(left_out)} of {len(arguments.source)} files failed; the mean is of the others"
        )
    return status.DONE if solution["converged"] else status.ABOVE_TOLERANCE
