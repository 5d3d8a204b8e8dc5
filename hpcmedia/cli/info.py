"""`hpcmedia info`."""

import argparse

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.core.units import format_length, shortest_side


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a result, a checkpoint, or a job's output")


def run(arguments: argparse.Namespace) -> int:
    found = hpcmedia.info(arguments.file)
    settings, notes = found.pop("settings", {}), found.pop("notes", [])
    if settings.get("voxel_size"):
        settings["voxel_size"] = format_length(shortest_side(settings["voxel_size"]) or 0)
    rows = [(name, f"{v:.4g}" if isinstance(v, float) else v) for name, v in found.items()]
    for name, value in (*rows, *settings.items(), *(("note", note) for note in notes)):
        if value is not None:
            print(f"{name + ':':<19}{value}")
    return status.DONE
