"""`hpcmedia resume`."""

import argparse

import hpcmedia
from hpcmedia.cli import running
from hpcmedia.cli.flags import THREADS, add_flags, add_settings, keywords
from hpcmedia.records.settings import LIMITS

USAGE = "FILE [options]"
ABOUT = """Continue a run of construct from its checkpoint, on any number of threads and ranks. The
medium is the same as if the run had never stopped. A finished run goes on if it is given a lower
--tol or more --rounds."""
EXAMPLES = """\
hpcmedia resume medium.h5
hpcmedia resume medium.h5 --tol 5e-5 --walltime 1:00:00"""
_FLAGS = {"output FILE": "the file that the run was given as -o, or its checkpoint"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS | THREADS)
    add_settings(parser, "stopping and saving", LIMITS)


def run(arguments: argparse.Namespace) -> int:
    return running.carry_out(hpcmedia.resume, **keywords(arguments), gather=False)
