"""`hpcmedia plot`."""

import argparse

from hpcmedia.cli import status
from hpcmedia.cli.analyze import add_curve_options, curve_options
from hpcmedia.cli.image_options import add_image_options, image_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="results or images; several overlay their curves"
    )
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help=".png, .pdf or .svg")
    parser.add_argument(
        "--properties", action="store_true", help="draw the curves of `analyze` for a single file"
    )
    add_curve_options(parser)
    add_image_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from hpcmedia.api.plotting import plot

    options = curve_options(arguments) | image_options(arguments)
    plot(arguments.files, arguments.output, properties=arguments.properties, **options)
    print(f"wrote {arguments.output}")
    return status.DONE
