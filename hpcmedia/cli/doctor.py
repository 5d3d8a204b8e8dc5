"""`hpcmedia doctor`."""

import argparse

import hpcmedia
from hpcmedia.cli import status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--compile", action="store_true", help="compile the kernels on every host")
    parser.epilog = "Start it as you would start a run, as in: mpiexec -n 2 hpcmedia doctor"


def run(arguments: argparse.Namespace) -> int:
    if facts := hpcmedia.doctor(compile=arguments.compile, comm="auto"):
        advice = facts.pop("advice") or ["No problem found."]
        print(*(f"{name + ':':<16} {fact}" for name, fact in facts.items()), *advice, sep="\n")
    return status.DONE
