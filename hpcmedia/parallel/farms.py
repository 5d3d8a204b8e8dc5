"""Telling one command on many ranks from a farm of separate commands under one launcher.

Starting MPI waits for every rank, and may work only once. So a process that may be one step of a
script, which other ranks never reach, must not try. In doubt it acts alone, which loses nothing.
"""

import contextlib
import os
import resource
import sys
import time
from collections.abc import Iterator
from pathlib import Path

# Seconds for a launcher to start all of a host's processes.
_STARTING = 1.0


def ancestors(mark: str) -> Iterator[Path]:
    """The folders in /proc of the processes between this one and the launcher."""
    process = Path(f"/proc/{os.getppid()}")
    with contextlib.suppress(OSError, ValueError):
        while mark.encode() in (process / "environ").read_bytes().split(b"\0"):
            yield process
            parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
            process = process.with_name(parent)


def was_launched_with(words: list[str], mark: str, size: int | None) -> bool:
    """Whether the launcher ran just this command. `size` is given if all its ranks are here."""
    # A script that has replaced itself by its last command has had children.
    if sys.argv[1:] != words or resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss:
        return False
    if os.environ.get("OMPI_NUM_APP_CTX", "1") != "1":
        return False
    import psutil

    def has_our_words(process: psutil.Process) -> bool:
        """So has a wrapper, such as `time`."""
        with contextlib.suppress(psutil.Error):
            return process.cmdline()[-len(words) :] == words
        return False

    with contextlib.suppress(psutil.Error):
        wrappers = [psutil.Process(int(each.name)) for each in ancestors(mark)]
        if not all(map(has_our_words, wrappers)):
            return False
        if size is None:
            return True
        starter = psutil.Process([psutil.Process(), *wrappers][-1].ppid())
        deadline = time.monotonic() + _STARTING
        while time.monotonic() < deadline:
            if sum(map(has_our_words, starter.children())) == size:
                return True
            time.sleep(0.05)
    return False
