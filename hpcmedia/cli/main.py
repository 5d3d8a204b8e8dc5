"""Dispatch to the commands, and turn failures into exit statuses.

A command's module offers `USAGE`, `ABOUT`, `EXAMPLES`, `add_arguments` and `run`.
It calls only the public functions, which load when first used, and so keep `--help` instant.
"""

import argparse
import atexit
import contextlib
import io
import os
import sys
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from hpcmedia import HpcmediaWarning, InputError, Stopped
from hpcmedia.cli import status
from hpcmedia.cli.parsing import overridden, parse, with_signs_joined
from hpcmedia.cli.running import prepare_process
from hpcmedia.core.console import SPELLING, say
from hpcmedia.core.notes import warning
from hpcmedia.parallel.launcher import dedicate, detect, fellows

# These join the launcher's ranks themselves. Any other acts once, if all ranks were given it.
_RUNS = ("construct", "resume", "solve", "doctor")
# These deal their files out to the ranks.
_DEALING = ("analyze", "compare", "plot")


def main(argv: Sequence[str] | None = None) -> int:
    words = with_signs_joined(sys.argv[1:] if argv is None else argv)
    _guard_streams()
    dedicate()
    if _is_run(words):
        speaks = detect().rank == 0
        return _carry_out(_parse(words, speaks), speaks)
    with contextlib.closing(fellows(words)) as world:
        arguments, speaks = _parse(words, world.rank == 0), world.rank == 0
        if arguments.command in _DEALING:
            prepare_process()
            if world.size > 1:
                arguments.comm = "auto"
        code = status.DONE
        with world.failing_together():
            if speaks:
                code = _carry_out(arguments, speaks)
            elif "comm" in arguments:
                with contextlib.redirect_stdout(io.StringIO()):
                    _carry_out(arguments, speaks)
            world.rest()
            return world.broadcast(code)


def _is_run(words: list[str]) -> bool:
    """`design` is one only if it has an output."""
    if words[:1] == ["design"]:
        return any(word.startswith(("-o", "--output")) for word in words)
    return any(word in _RUNS for word in words[:1])


def _carry_out(arguments: argparse.Namespace, speaks: bool) -> int:
    try:
        with warnings.catch_warnings(action="always", category=HpcmediaWarning):
            warnings.showwarning = _show_warning
            return int(import_module(f"hpcmedia.cli.{arguments.command}").run(arguments))
    except InputError as error:
        return _fail(f"error: {error.with_flags or error}", status.BAD_INPUT, speaks)
    except Stopped as stop:
        return _fail(str(stop), status.RESUMABLE, speaks)
    except MemoryError:
        return _fail("error: out of memory", status.FAILED, speaks)
    except ImportError as error:
        if "failed to map segment" not in str(error):
            raise
        return _fail("error: out of memory for a library; raise `ulimit -v`", status.FAILED, speaks)
    except KeyboardInterrupt:
        return status.INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return status.FAILED
    except OSError as error:
        return _fail(f"error: {error}", status.BAD_INPUT, speaks)


def _parse(words: list[str], speaks: bool) -> argparse.Namespace:
    if speaks:
        for note in overridden(words):
            say(note, sys.stderr)
        return parse(words)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            return parse(words)
        except SystemExit as end:
            if end.code:
                _let_rank_zero_speak()
            raise


def _guard_streams() -> None:
    # A closed one's number would go to the next file that is opened, and with it stray output.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELLING)
    atexit.register(_drop_unwritten, sys.__stderr__)


def _drop_unwritten(stream: Any) -> None:
    """What a dead terminal has not taken would otherwise turn the exit status into 120."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    except (AttributeError, ValueError):
        pass


def _show_warning(message: object, *_: object, **__: object) -> None:
    say(warning(f"{getattr(message, 'with_flags', message)}"), sys.stderr)


def _fail(message: str, code: int, speaks: bool) -> int:
    if speaks:
        say(f"hpcmedia: {message}", sys.stderr)
    elif code == status.BAD_INPUT:
        _let_rank_zero_speak()
    return code


def _let_rank_zero_speak() -> None:
    """Some launchers end every rank as soon as one has failed."""
    time.sleep(1)
