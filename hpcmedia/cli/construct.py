"""`hpcmedia construct`."""

import argparse

import hpcmedia
from hpcmedia.cli import running, status
from hpcmedia.cli.flags import add_flags, add_threads, keywords
from hpcmedia.records.settings import LIMITS, OPTIONS, TARGET_KINDS

_TARGETS = {
    "a model": ("model",),
    "a table or a scattering curve": ("target", "target_scattering"),
    "an image": ("target_image",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", default="", metavar="FILE", help="the result, in HDF5")
    parser.add_argument("--config", metavar="FILE", help="settings in TOML; flags override them")
    parser.add_argument("--force", action="store_true", help="replace another run's output")
    parser.add_argument(
        "--samples", type=int, metavar="N", help="build N seeds, as in -o 'm_{seed}.h5'"
    )
    parser.add_argument(
        "--dry-run",
        type=int,
        nargs="?",
        const=0,
        metavar="RANKS",
        help="print the layout, memory and warnings only",
    )
    add_threads(parser)
    groups = {"the medium": ["phi", "size", "voxel_size", "seed"]}
    for title, kinds in _TARGETS.items():
        names = [name for kind in kinds for name in (kind, *TARGET_KINDS[kind])]
        groups[f"{title} as target"] = list(dict.fromkeys(names))
    groups["stopping and saving"] = list(LIMITS)
    listed = {name for names in groups.values() for name in names}
    groups["the method"] = [name for name in OPTIONS if name not in listed]
    for title, names in groups.items():
        add_flags(parser, title, names)


def run(arguments: argparse.Namespace) -> int:
    given = keywords(arguments)
    settings = {name: given.pop(name) for name in OPTIONS if name in given}
    if "dry_run" in given:
        wanted = {name: given.get(name) for name in ("samples", "config")}
        hpcmedia.preview(
            settings,
            given["output"] or None,
            ranks=given["dry_run"] or None,
            **wanted,
            comm="auto",
            verbose=True,
        )
        return status.DONE
    if "samples" in given:
        return running.carry_out(hpcmedia.ensemble, settings, **given)
    return running.carry_out(hpcmedia.construct, settings, **given, gather=False)
