"""`hpcmedia construct`."""

import argparse
from dataclasses import fields
from pathlib import Path

from hpcmedia.cli import running, status
from hpcmedia.cli.image_options import add_image_options
from hpcmedia.core.errors import InputError
from hpcmedia.io.atomic import check_not_input
from hpcmedia.records.settings import MODEL_NAMES, Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="the result, an HDF5 file")
    parser.add_argument("--config", metavar="FILE", help="settings in TOML; flags override them")
    parser.add_argument("--force", action="store_true", help="replace another run's output")

    medium = parser.add_argument_group("the medium")
    medium.add_argument("--model", type=str.lower, choices=MODEL_NAMES)
    medium.add_argument(
        "--a",
        type=float,
        nargs="+",
        help="the model's length in voxels; for an ellipsoidal stealthy region, along x, y and z",
    )
    medium.add_argument("--phi", type=float, help="the volume fraction of phase 1")
    medium.add_argument("--size", type=int, metavar="L", help="voxels a side (default: 128)")
    medium.add_argument("--seed", type=int, metavar="N", help="(default: drawn and recorded)")
    medium.add_argument(
        "--voxel-size", metavar="LENGTH", help="such as 2nm (default for a curve: chosen)"
    )

    measured = parser.add_argument_group("a measured target, in place of a model")
    measured.add_argument(
        "--target", metavar="FILE", help="a table, in voxels or in its header's units"
    )
    measured.add_argument(
        "--target-kind",
        choices=("spectrum", "autocovariance", "s2"),
        help="what the table holds (default: spectrum)",
    )
    measured.add_argument(
        "--target-scattering", metavar="FILE", help="I(q): text, .ABS, .pdh, canSAS XML or NXcanSAS"
    )
    measured.add_argument("--q-unit", metavar="UNIT", help="such as 1/A, if the file does not say")
    measured.add_argument("--curve", metavar="N|NAME", help="one of the file's several curves")
    measured.add_argument("--columns", metavar="X,Y[,DY]", help="names, or numbers from 1")
    measured.add_argument("--q-min", type=float, metavar="Q", help="leave out the points below")
    measured.add_argument("--q-max", type=float, metavar="Q", help="leave out the points above")
    measured.add_argument(
        "--background", type=float, metavar="B", help="subtracted from I(q) (default: fitted)"
    )
    measured.add_argument("--target-image", metavar="FILE", help="a 3D volume or a 2D slice")
    measured.add_argument(
        "--periodic", action="store_true", default=None, help="the image has periodic boundaries"
    )
    add_image_options(parser)

    method = parser.add_argument_group("the method; the defaults come from the problem")
    method.add_argument(
        "--kmax", type=float, metavar="K", help="constrain modes up to K, in radians per voxel"
    )
    method.add_argument("--match", choices=("shells", "modes"), help="shell means, or every mode")
    method.add_argument("--weights", choices=("balanced", "paper"))
    method.add_argument("--start", metavar="{field,random,FILE}")
    method.add_argument("--temperature", type=float, metavar="T", help="of the first stage")
    method.add_argument("--cooling", type=float, metavar="GAMMA", help="the factor per stage")
    method.add_argument("--stage-length", type=int, metavar="N", help="rounds per stage")
    method.add_argument(
        "--replicas", type=int, metavar="R", help="for parallel tempering (default: one a rank)"
    )
    method.add_argument(
        "--ladder", type=float, nargs="+", metavar="T", help="the replicas' first temperatures"
    )
    running.add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    world, interrupts = running.begin()
    with world.failing_together():
        settings, output = world.on_root(lambda: _settings(arguments))
        from hpcmedia.run.job import Job

    result = Job(world, output, interrupts, verbose=True).construct(settings, arguments.force)
    return status.DONE if result.converged else status.ABOVE_TOLERANCE


def _settings(arguments: argparse.Namespace) -> tuple[Settings, Path]:
    names = [field.name for field in fields(Settings)] + ["output"]
    given = {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
    if arguments.config is not None:
        from hpcmedia.cli.config import with_config

        given = with_config(Path(arguments.config), given)
    output = given.pop("output", None)
    settings = Settings(**given)
    if not output:
        raise InputError("give the result's file with -o, as in -o out.h5")
    check_not_input(Path(output), arguments.config)
    return settings, Path(output)
