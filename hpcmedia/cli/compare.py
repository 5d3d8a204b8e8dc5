"""`hpcmedia compare`."""

import argparse

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.cli.flags import THREADS, add_flags, add_image_flags, keywords, shown, voxel_size

USAGE = "A B [options]"
ABOUT = """Print the porosity, surface, sizes and connectivity of two results or images side by
side, with their ratios. Use it to see how like its scan a twin is."""
EXAMPLES = """\
hpcmedia compare scan.tif medium.h5 -o comparison.png"""
_FLAGS = {
    "a A": "the reference: a result or an image",
    "b B": "the result or image to set beside it",
    "--solve": "also solve for their tortuosity and permeability",
    "--json": "print JSON in place of the table",
    "-o --output FILE": "also draw their slices and curves, as .png, .pdf or .svg",
    "--only {a,b}": "apply the flags for reading an image to A or B alone (default: to both, but "
    "not to a result that is compared with an image)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS | voxel_size("it is for a file that records none") | THREADS)
    add_image_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    comparison = hpcmedia.compare(**keywords(arguments, "json"))
    print(shown(comparison, arguments.json))
    if arguments.output and not arguments.json:
        print(f"wrote {arguments.output}")
    return status.DONE
