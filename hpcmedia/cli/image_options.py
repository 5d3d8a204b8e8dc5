"""The flags that say how to read an image, shared by every command that takes one."""

import argparse
from typing import Any


def add_image_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading an image")
    group.add_argument(
        "--pore", type=float, metavar="LABEL", help="the label of the pores; the rest is solid"
    )
    group.add_argument(
        "--phase",
        type=float,
        metavar="LABEL",
        help="the label that is phase 1, the solid (default: the larger, if there are two)",
    )
    group.add_argument(
        "--threshold", type=float, metavar="X", help="grey values above X are phase 1"
    )
    group.add_argument(
        "--outside",
        type=float,
        metavar="LABEL",
        help="the label around the sample, such as a cylindrical core; it is skipped",
    )
    group.add_argument(
        "--crop",
        metavar="Z0:Z1,Y0:Y1,X0:X1",
        help="read this part only; counted from 0, without the upper ends",
    )
    group.add_argument(
        "--shape",
        metavar="NZ,NY,NX",
        help="the shape of a raw file, slowest axis first; NY,NX for a slice",
    )
    group.add_argument(
        "--dtype",
        metavar="TYPE",
        help="the type in a raw file: uint8, uint16, float32, ...; '>u2' is big-endian uint16",
    )


def image_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `read_sample` that these flags set."""
    names = ("pore", "phase", "threshold", "outside", "crop", "shape", "dtype")
    return {name: getattr(arguments, name) for name in names}
