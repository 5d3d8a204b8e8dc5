"""`hpcmedia analyze`."""

import argparse

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.cli.flags import (
    THREADS,
    add_flags,
    add_image_flags,
    add_settings,
    keywords,
    shown,
    voxel_size,
)
from hpcmedia.models import PARAMETERS

USAGE = "[FILE ...] [options]"
ABOUT = """Measure the structure of results or images: porosity, surface, pore sizes, connectivity
and correlations. Their transport is estimated from the spectrum, which is quick but rough; solve
computes it on the voxels. A model can be analyzed without building it."""
EXAMPLES = """\
hpcmedia analyze scan.tif --pore 0 --voxel-size 2um --csv tables
hpcmedia analyze --model debye --a 5 --phi 0.3"""
_FLAGS = {
    "files FILE [...]": "results or images; several are averaged",
    "--json": "print JSON in place of the report",
    "--csv DIR": "write a CSV file for each curve or table into this folder",
}
_CURVES = {
    "--times Dt ...": "the times of the spreadability, as diffusivity times time, in voxel² or as "
    "in 0.5um2 (default: a logarithmic range)",
    **voxel_size("it adds values in SI units"),
}
_WAVES = {
    "--permittivity PHASE=E ...": "the permittivity of each phase, as in solid=4+0.1j,pore=1; it "
    "asks for this estimate",
    "--wavenumbers X ...": "the wavenumbers in that phase, in radians per voxel (default: the "
    "range where the formula holds)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS)
    add_settings(parser, "a model, in place of files", ["model", *PARAMETERS, "phi"])
    add_curve_options(parser)


def add_curve_options(parser: argparse.ArgumentParser) -> None:
    """Shared with `plot`."""
    add_flags(parser, _CURVES | THREADS)
    add_image_flags(parser)
    waves = parser.add_argument_group("the estimate of the dielectric constant")
    add_flags(waves, _WAVES)
    waves.add_argument(
        "--matrix",
        type=int,
        choices=(1, 2),
        help="the phase that carries the wave: 1, the solid, or 2, the pores (default)",
    )


def files_of(arguments: argparse.Namespace) -> list[str]:
    """--permittivity has one word or two, and gives back the files that it took after them."""
    if not (words := arguments.permittivity):
        return arguments.files
    own = 1 if words[0].count("=") > 1 else 2
    arguments.permittivity = words[:own]
    return arguments.files + words[own:]


def run(arguments: argparse.Namespace) -> int:
    analysis = hpcmedia.analyze(files_of(arguments), **keywords(arguments, "files", "json"))
    print(shown(analysis, arguments.json))
    return status.DONE
