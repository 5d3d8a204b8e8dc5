"""hpcmedia export"""

import argparse

from hpcmedia.cli import status
from hpcmedia.cli.image_options import add_image_options, image_options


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
        "--voxel-size", metavar="LENGTH", help="such as 2nm (default: the one in the file, if any)"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing output")
    parser.add_argument(
        "--periodic", action="store_true", default=None, help="record that the image is periodic"
    )
    add_image_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from hpcmedia.api.exporting import export

    print(
        export(
            arguments.source,
            arguments.output,
            voxel_size=arguments.voxel_size,
            force=arguments.force,
            periodic=arguments.periodic,
            **image_options(arguments),
        )
    )
    return status.DONE
