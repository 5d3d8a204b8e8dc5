"""Dispatch to the commands, and turn failures into exit statuses.

A command's module offers `add_arguments(parser)` and `run(arguments) -> int`, and imports
anything heavy inside `run`, which keeps `--help` instant.
"""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from hpcmedia import __version__
from hpcmedia.errors import InputError

BAD_INPUT = 2

COMMANDS = {
    "construct": "build a medium with a prescribed spectral density",
    "resume": "continue a stopped run, or give a finished one more rounds",
    "info": "show the settings and progress of a result or a checkpoint",
    "plot": "draw media, their spectra and their properties",
    "analyze": "compute the transport properties of media or of a model",
    "design": "find the length a that gives a wanted property",
    "export": "write a medium for other programs",
    "doctor": "check MPI, the launcher and parallel HDF5",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="hpcmedia", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"hpcmedia {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            import_module(f"hpcmedia.cli.{name}").add_arguments(command)
    arguments = parser.parse_args(words)
    try:
        return int(import_module(f"hpcmedia.cli.{arguments.command}").run(arguments))
    except InputError as error:
        print(f"hpcmedia: error: {error}", file=sys.stderr)
        return BAD_INPUT
