"""`hpcmedia design`."""

import argparse
import json

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.cli.flags import add_flags, keywords
from hpcmedia.core.units import format_length
from hpcmedia.models import PARAMETERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "the model", ["model", *sorted(PARAMETERS.keys() - {"a"}), "phi"])
    wanted = parser.add_mutually_exclusive_group(required=True)
    wanted.add_argument("--permeability", metavar="K", help="in voxel², or as in 0.5um2")
    wanted.add_argument(
        "--spreadability", type=float, metavar="S", help="S(t), which rises from 0 to phi"
    )
    wanted.add_argument(
        "--excess", type=float, metavar="X", help="the excess spreadability, phi - S(t)"
    )
    parser.add_argument("--time", metavar="Dt", help="in voxel², or as in 0.5um2")
    parser.add_argument(
        "--size",
        nargs="+",
        metavar="N",
        help="design for this periodic box: N, X Y Z, or X Y for 2D (default: no box)",
    )
    parser.add_argument("--voxel-size", metavar="LENGTH", help="such as 2nm; allows units above")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    found = hpcmedia.design(
        arguments.model, arguments.phi, **keywords(arguments, "model", "phi", "json")
    )
    if arguments.json:
        print(json.dumps(found, allow_nan=False))
        return status.DONE
    a, wanted = found["a"], found["wanted"]
    length = f" ({format_length(a * found['voxel_size'])})" if found["voxel_size"] else ""
    if found["property"] == "permeability":
        goal = f"an estimated permeability of {wanted:.6g} voxel²"
    else:
        goal = (
            f"the spreadability {found['phi'] - wanted:.6g} (excess {wanted:.6g}) "
            f"at Dt = {found['time']:.6g} voxel²"
        )
    where = "that box" if arguments.size else "the infinite medium"
    print(f"a = {a:.6g} voxels{length} gives {goal} in {where}.")
    for note in found["notes"]:
        print(f"Note: {note}")
    print(f"\n{found['command']}")
    return status.DONE
