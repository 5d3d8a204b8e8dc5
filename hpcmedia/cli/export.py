"""`hpcmedia export`."""

import argparse

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.cli.flags import add_flags, add_image_flags, keywords, voxel_size
from hpcmedia.core.notes import remarks_in

USAGE = "FILE -o FILE [options]"
ABOUT = """Write the voxels of a result or an image for other programs, or the surface of its solid
as an STL mesh for printing or meshing."""
EXAMPLES = """\
hpcmedia export medium.h5 -o medium.tif
hpcmedia export medium.h5 -o part.stl --voxel-size 0.1mm --unit mm --smooth"""
_FLAGS = {
    "source FILE": "a result, a checkpoint or an image",
    **voxel_size("it scales the output"),
    "--connected": "keep only the largest piece of the solid",
    "--force": "replace an existing output",
}
_PART = {
    "--smooth": "smooth the surface, in place of the voxels' steps",
    "--unit UNIT": "the unit of the mesh's lengths: m (default), cm, mm, um or nm",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="the file to write, whose extension sets the format: .npy, .tif, .png (2D), .raw, "
        ".vti (ParaView) or .stl",
    )
    add_flags(parser, _FLAGS)
    add_flags(parser.add_argument_group("an STL mesh"), _PART)
    add_image_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    account = hpcmedia.export(**keywords(arguments)).splitlines()
    print(*remarks_in(account), sep="\n")
    return status.DONE
