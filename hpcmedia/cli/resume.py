"""`hpcmedia resume`."""

import argparse

import hpcmedia
from hpcmedia.cli import running
from hpcmedia.cli.flags import add_flags, add_threads, keywords
from hpcmedia.records.settings import LIMITS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", metavar="FILE", help="the run's output or checkpoint")
    add_threads(parser)
    add_flags(parser, "stopping and saving", LIMITS)


def run(arguments: argparse.Namespace) -> int:
    return running.carry_out(hpcmedia.resume, **keywords(arguments), gather=False)
