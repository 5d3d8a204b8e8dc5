"""`hpcmedia solve`."""

import argparse
import json
import sys
from typing import Any

import hpcmedia
from hpcmedia.cli import running, status
from hpcmedia.cli.flags import add_flags, add_image_flags, add_threads, keywords
from hpcmedia.core.console import say
from hpcmedia.parallel.launcher import detect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", nargs="+", metavar="FILE", help="results or images; several are averaged"
    )
    parser.add_argument("--property", metavar="{diffusion,flow}", help="(default: both)")
    parser.add_argument("--axis", metavar="{x,y,z}", help="(default: all)")
    parser.add_argument(
        "--conductivity",
        metavar="NAME=VALUE,...",
        help="adds conduction: solid=0.01,pore=1, or by label, as in 0=1,85=10,170=0.01",
    )
    parser.add_argument(
        "--sides",
        metavar="{walls,mirror}",
        help="a scan's sides in flow; mirror gives the bulk's permeability (default: walls)",
    )
    parser.add_argument(
        "--tol", type=float, metavar="X", help="the relative error to reach (default: 1e-3)"
    )
    parser.add_argument(
        "--voxel-size",
        metavar="LENGTH",
        help="such as 2nm, or X,Y,Z as in 10,10,30nm; adds m² and darcy",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the report")
    parser.add_argument(
        "--csv", metavar="FILE", help="write a table with a row for each file; adds checkpoints"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="a .vti file for the fields, or {name}.vti for several; adds checkpoints",
    )
    parser.add_argument("--force", action="store_true", help="replace an existing output")
    add_threads(parser)
    add_flags(parser, "stopping and saving", ["walltime", "checkpoint_every"])
    add_image_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    running.prepare_process()
    running.leave_signals_to_the_run()
    try:
        solution = hpcmedia.solve(**keywords(arguments, "json"), comm="auto", verbose=True)
    except BaseException as error:
        if (so_far := getattr(error, "solution", None)) and detect().rank == 0:
            # A log that is gone must not hide the cause, nor change the exit status.
            say(_shown(so_far, arguments.json), sys.stdout)
        if arguments.output or arguments.csv or not isinstance(error, hpcmedia.Stopped):
            raise
        # Not the status that asks a job script to repeat the command, which would begin anew.
        if detect().rank == 0:
            say(f"hpcmedia: {error}", sys.stderr)
        return status.INTERRUPTED
    if detect().rank == 0:
        print(_shown(solution, arguments.json), flush=True)
        for what, path in (("fields are", arguments.output), ("table is", arguments.csv)):
            if path and not arguments.json:
                print(f"the {what} in {path}", flush=True)
    if left_out := solution.get("left_out"):
        raise hpcmedia.InputError(
            f"{len(left_out)} of {len(arguments.source)} files failed; the mean is of the others"
        )
    return status.DONE if solution["converged"] else status.ABOVE_TOLERANCE


def _shown(solution: dict[str, Any], as_json: bool) -> str:
    return json.dumps(solution, allow_nan=False) if as_json else str(solution)
