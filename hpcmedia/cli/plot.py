"""`hpcmedia plot`."""

import argparse

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.cli.analyze import add_curve_options, files_of
from hpcmedia.cli.flags import add_flags, add_settings, keywords
from hpcmedia.records.settings import CURVE_OPTIONS

USAGE = "FILE [FILE ...] -o PICTURE [options]"
ABOUT = """Draw one result with its spectrum and its convergence, an image, measured scattering
curves, or the fields of solve. Several media, --properties, or a flag such as --times give the
curves of analyze instead. An existing picture is replaced."""
EXAMPLES = """\
hpcmedia plot medium.h5 -o medium.png
hpcmedia plot medium.h5 scan.tif -o curves.pdf"""
_FLAGS = {
    "files FILE [...]": "results, images or scattering curves; several are drawn together",
    "--properties": "draw the curves of analyze, even for a single file",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="the picture, as .png, .pdf or .svg"
    )
    add_flags(parser, _FLAGS)
    add_curve_options(parser)
    add_settings(parser, "reading a scattering curve", CURVE_OPTIONS)


def run(arguments: argparse.Namespace) -> int:
    hpcmedia.plot(files_of(arguments), **keywords(arguments, "files"))
    print(f"wrote {arguments.output}")
    return status.DONE
