"""`hpcmedia compare`."""

import argparse

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.cli.flags import (
    add_flags,
    add_image_flags,
    add_threads,
    add_voxel_size,
    keywords,
    shown,
)
from hpcmedia.cli.running import prepare_process

USAGE = "A B [options]"
ABOUT = """Print the porosity, surface, sizes and connectivity of two results or images side by
side, with their ratios. Use it to see how like its scan a twin is."""
EXAMPLES = """\
hpcmedia compare scan.tif medium.h5 -o comparison.png"""
_FLAGS = {
    "--solve": "also solve for their tortuosity and permeability",
    "--json": "print JSON in place of the table",
    "-o --output FILE": "also draw their slices and curves, as .png, .pdf or .svg",
    "--only {a,b}": "apply the flags for reading an image to A or B alone (default: to both, but "
    "not to a result that is compared with an image)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", help="the reference: a result or an image")
    parser.add_argument("b", metavar="B", help="the result or image to set beside it")
    add_flags(parser, _FLAGS)
    add_voxel_size(parser, "it is for a file that records none")
    add_threads(parser)
    add_image_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    prepare_process()
    comparison = hpcmedia.compare(**keywords(arguments, "json"))
    print(shown(comparison, arguments.json))
    if arguments.output and not arguments.json:
        print(f"wrote {arguments.output}")
    return status.DONE
