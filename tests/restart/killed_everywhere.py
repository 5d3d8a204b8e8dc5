"""Kills a command before each renaming or removal of a file in turn, and then repeats it.

ends.json gets the exit status and the names of all files after each repeated command. The first
entry, like the folder `step-1`, is of a command that was left alone.
"""

import contextlib
import itertools
import json
import os
import signal
import sys
from pathlib import Path

from hpcmedia.cli.main import main


def carry_out(folder):
    with contextlib.chdir(folder):
        status = main(sys.argv[1:])
    return status, sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def is_killed_before(step, folder):
    steps = itertools.count()

    def watch(event, _):
        if event in ("os.rename", "os.remove", "os.rmdir") and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    if not (child := os.fork()):
        sys.addaudithook(watch)
        try:
            carry_out(folder)
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


ends = []
for step in itertools.count(-1):
    folder = Path(f"step{step}")
    folder.mkdir()
    if step >= 0 and not is_killed_before(step, folder):
        break
    ends.append(carry_out(folder))
Path("ends.json").write_text(json.dumps(ends))
