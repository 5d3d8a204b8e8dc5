"""`hpcmedia plot`."""

import argparse

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.cli.analyze import add_curve_options, files_of
from hpcmedia.cli.flags import add_flags, keywords
from hpcmedia.cli.running import prepare_process
from hpcmedia.records.settings import CURVE_OPTIONS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="results, images or scattering curves; several overlay",
    )
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help=".png, .pdf or .svg")
    parser.add_argument(
        "--properties", action="store_true", help="draw the curves of `analyze` for a single file"
    )
    add_curve_options(parser)
    add_flags(parser, "reading a scattering curve", CURVE_OPTIONS)


def run(arguments: argparse.Namespace) -> int:
    prepare_process()
    hpcmedia.plot(files_of(arguments), **keywords(arguments, "files"))
    print(f"wrote {arguments.output}")
    return status.DONE
