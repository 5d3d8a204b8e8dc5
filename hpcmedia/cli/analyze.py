"""`hpcmedia analyze`."""

import argparse
import json
from pathlib import Path
from typing import Any

from hpcmedia.cli import status
from hpcmedia.cli.image_options import add_image_options, image_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="results or images; several are averaged"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the report")
    parser.add_argument("--csv", type=Path, metavar="DIR", help="write one CSV file a curve")

    model = parser.add_argument_group("a model, in place of files")
    model.add_argument("--model", help="debye, hyperuniform, stealthy or antihyperuniform")
    model.add_argument("--a", type=float, help="the model's length, in voxels")
    model.add_argument("--phi", type=float, help="the volume fraction of phase 1, the solid")

    add_curve_options(parser)
    add_image_options(parser)


def add_curve_options(parser: argparse.ArgumentParser) -> None:
    """Shared with `plot`."""
    parser.add_argument(
        "--times",
        nargs="+",
        metavar="Dt",
        help="times for the spreadability, in voxel² or as in 0.5um2 (default: a log range)",
    )
    parser.add_argument("--voxel-size", metavar="LENGTH", help="such as 2nm; adds SI values")
    parser.add_argument(
        "--periodic", action="store_true", default=None, help="the image has periodic boundaries"
    )
    waves = parser.add_argument_group("the dielectric constant")
    waves.add_argument(
        "--permittivity", nargs=2, metavar=("E1", "E2"), help="of phases 1 and 2, as in 4+0.1j 1"
    )
    waves.add_argument("--matrix", type=int, choices=(1, 2), help="the matrix phase (default: 2)")
    waves.add_argument(
        "--wavenumbers",
        nargs="+",
        type=float,
        metavar="Q",
        help="in the matrix, in radians per voxel (default: the range where the formula holds)",
    )


def curve_options(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("times", "voxel_size", "periodic", "permittivity", "matrix", "wavenumbers")
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def run(arguments: argparse.Namespace) -> int:
    from hpcmedia.api.analysis import analyze
    from hpcmedia.cli.analysis_report import format_report
    from hpcmedia.io.tables.curves import prepare_folder, write_curves

    if arguments.csv is not None:
        prepare_folder(arguments.csv)
    analysis = analyze(
        arguments.files,
        model=arguments.model,
        a=arguments.a,
        phi=arguments.phi,
        **curve_options(arguments),
        **image_options(arguments),
    )
    if arguments.csv is not None:
        write_curves(analysis, arguments.csv)
    if arguments.json:
        print(json.dumps(analysis, allow_nan=False))
    else:
        print(format_report(analysis, every_time=arguments.times is not None))
    return status.DONE
