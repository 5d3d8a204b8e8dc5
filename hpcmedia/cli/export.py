"""hpcmedia export"""

import argparse

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.cli.flags import add_flags, keywords
from hpcmedia.records.settings import IMAGE_OPTIONS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="FILE", help="a result, a checkpoint or an image")
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="its extension sets the format: .npy, .tif, .raw, .vti (ParaView) or .stl",
    )
    parser.add_argument(
        "--voxel-size",
        metavar="LENGTH",
        help="such as 2nm, or X,Y,Z as in 10,10,30nm (default: the file's)",
    )
    parser.add_argument("--force", action="store_true", help="replace an existing output")
    add_flags(parser, "reading an image", [*IMAGE_OPTIONS, "periodic"])


def run(arguments: argparse.Namespace) -> int:
    account = hpcmedia.export(**keywords(arguments)).splitlines()
    print(*(line for line in account if not line.startswith("warning")), sep="\n")
    return status.DONE
