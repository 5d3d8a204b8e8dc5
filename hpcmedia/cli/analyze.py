"""`hpcmedia analyze`."""

import argparse
import json
from pathlib import Path

from hpcmedia.cli.image_options import add_image_options, image_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="results or images; several are averaged"
    )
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
    parser.add_argument("--json", action="store_true", help="print JSON in place of the report")
    parser.add_argument("--csv", type=Path, metavar="DIR", help="write one CSV file a curve")

    model = parser.add_argument_group("a model, in place of files")
    model.add_argument("--model", help="debye, hyperuniform, stealthy or antihyperuniform")
    model.add_argument("--a", type=float, help="the model's length, in voxels")
    model.add_argument("--phi", type=float, help="the volume fraction of phase 1, the solid")

    waves = parser.add_argument_group("the dielectric constant")
    waves.add_argument(
        "--permittivity", nargs=2, metavar=("E1", "E2"), help="of phases 1 and 2, as in 4+0.1j 1"
    )
    waves.add_argument(
        "--matrix", type=int, choices=(1, 2), default=2, help="the matrix phase (default: 2)"
    )
    waves.add_argument(
        "--wavenumbers",
        nargs="+",
        type=float,
        metavar="Q",
        help="in the matrix, in radians per voxel (default: the range where the formula holds)",
    )
    add_image_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from hpcmedia.analysis import analyze
    from hpcmedia.cli.analysis_report import format_report
    from hpcmedia.io.curves import prepare_folder, write_curves

    if arguments.csv is not None:
        prepare_folder(arguments.csv)
    analysis = analyze(
        arguments.files,
        model=arguments.model,
        a=arguments.a,
        phi=arguments.phi,
        times=arguments.times,
        permittivity=arguments.permittivity,
        matrix=arguments.matrix,
        wavenumbers=arguments.wavenumbers,
        voxel_size=arguments.voxel_size,
        periodic=arguments.periodic,
        **image_options(arguments),
    )
    if arguments.csv is not None:
        write_curves(analysis, arguments.csv)
    if arguments.json:
        print(json.dumps(analysis, allow_nan=False))
    else:
        print(format_report(analysis, every_time=arguments.times is not None))
    return 0
