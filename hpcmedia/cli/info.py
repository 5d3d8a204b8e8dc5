"""`hpcmedia info`."""

import argparse

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.core.notes import Note
from hpcmedia.core.units import format_length, shortest_side

USAGE = "FILE"
ABOUT = """Show how a medium was built and how far its run has come, with every note and warning,
also those that the run did not print. The run may still be at work. It also reads the output of
solve."""
EXAMPLES = """\
hpcmedia info medium.h5"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a result, a checkpoint, or the -o of a run that is still at work",
    )


def run(arguments: argparse.Namespace) -> int:
    found = hpcmedia.info(arguments.file)
    settings, notes = found.pop("settings", {}), found.pop("notes", [])
    if settings.get("voxel_size"):
        settings["voxel_size"] = format_length(shortest_side(settings["voxel_size"]) or 0)
    rows = [(name, f"{v:.4g}" if isinstance(v, float) else v) for name, v in found.items()]
    said = [("warning" if note.is_warning else "note", note.text) for note in map(Note, notes)]
    for name, value in (*rows, *settings.items(), *said):
        if value is not None:
            print(f"{name + ':':<19}{value}")
    return status.DONE
