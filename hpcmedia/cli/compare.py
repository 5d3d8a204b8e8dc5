"""`hpcmedia compare`."""

import argparse
import json

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.cli.flags import add_image_flags, add_threads, keywords
from hpcmedia.cli.running import prepare_process


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", help="the reference: a result or an image")
    parser.add_argument("b", metavar="B", help="the one to set beside it")
    parser.add_argument("--solve", action="store_true", help="add tortuosity and permeability")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="draw slices and curves: .png, .pdf or .svg"
    )
    parser.add_argument(
        "--voxel-size", metavar="LENGTH", help="one, or X,Y,Z; for whichever records none"
    )
    parser.add_argument(
        "--only",
        metavar="{a,b}",
        help="the one that the flags below describe (default: both, but no result beside an image)",
    )
    add_threads(parser)
    add_image_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    prepare_process()
    comparison = hpcmedia.compare(**keywords(arguments, "json"))
    print(json.dumps(comparison, allow_nan=False) if arguments.json else comparison)
    if arguments.output and not arguments.json:
        print(f"wrote {arguments.output}")
    return status.DONE
