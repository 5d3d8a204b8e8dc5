"""`hpcmedia construct`."""

import argparse

import hpcmedia
from hpcmedia.cli import running, status
from hpcmedia.cli.flags import THREADS, add_flags, add_settings, keywords
from hpcmedia.records.settings import LIMITS, OPTIONS, TARGET_KINDS

USAGE = "TARGET -o FILE [options]"
ABOUT = """Build a periodic medium of solid and pore whose spectral density matches a target. Give
one target: --model, --target, --target-scattering or --target-image. All but an image also need
--phi. Lengths are in voxels, unless they carry a unit. To go on with a stopped run, repeat its
command."""
EXAMPLES = """\
hpcmedia construct --model debye --a 4 --phi 0.3 --size 64 -o debye.h5
hpcmedia construct --target-scattering curve.dat --q-unit 1/A --phi 0.3 \\
    --size 64 -o curve.h5
hpcmedia construct --target-image scan.tif --pore 0 --match structure \\
    --size 32 -o twin.h5"""

_TARGETS = {
    "a model": ("model",),
    "a table or a scattering curve": ("target", "target_scattering"),
    "an image": ("target_image",),
}
_FLAGS = {
    "--config FILE": "a TOML file of settings, with these flags as its keys; flags override it",
    "--force": "replace an output that belongs to another run",
    "--samples N": "build N media with successive seeds, named as in -o 'm_{seed}.h5'",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", default="", metavar="FILE", help="the HDF5 file to write, as in m.h5"
    )
    add_flags(parser, _FLAGS)
    parser.add_argument(
        "--dry-run",
        type=int,
        nargs="?",
        const=0,
        metavar="RANKS",
        help="build nothing, but print the layout, the memory and all notes, for so many ranks if "
        "a number follows",
    )
    add_flags(parser, THREADS)
    groups = {"the medium": ["phi", "size", "voxel_size", "seed"]}
    for title, kinds in _TARGETS.items():
        names = [name for kind in kinds for name in (kind, *TARGET_KINDS[kind])]
        groups[f"{title} as target"] = list(dict.fromkeys(names))
    groups["stopping and saving"] = list(LIMITS)
    listed = {name for names in groups.values() for name in names}
    groups["the method"] = [name for name in OPTIONS if name not in listed]
    for title, names in groups.items():
        add_settings(parser, title, names)


def run(arguments: argparse.Namespace) -> int:
    given = keywords(arguments)
    settings = {name: given.pop(name) for name in OPTIONS if name in given}
    if "dry_run" in given:
        wanted = {name: given.get(name) for name in ("samples", "config")}
        output, ranks = given["output"] or None, given["dry_run"] or None
        hpcmedia.preview(settings, output, ranks=ranks, **wanted, comm="auto", verbose=True)
        return status.DONE
    if "samples" in given:
        return running.carry_out(hpcmedia.ensemble, settings, **given)
    return running.carry_out(hpcmedia.construct, settings, **given, gather=False)
