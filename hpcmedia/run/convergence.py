"""A solver's progress, on stderr: a bar on a terminal, and plain lines now and then in a log."""

import contextlib
import math
import sys
import time
from typing import Any

from hpcmedia.core.console import say

_FIRST_LINE_AFTER, _LONGEST_SILENCE = 2.0, 60.0


class Convergence:
    """Call it with a task's name and its present error, which is infinite while unknown."""

    def __init__(self, tolerance: float, verbose: bool) -> None:
        self._tolerance, self._verbose = tolerance, verbose
        self._bar: Any = None
        self._began = self._spoke = time.monotonic()

    def __call__(self, task: str, error: float) -> None:
        if not self._verbose:
            return
        status = f"{task}: error {error:.1e}" if error < 1 else f"{task}: starting"
        # A closed pipe or a full log is no reason to lose a solution.
        with contextlib.suppress(OSError):
            if sys.stderr.isatty():
                self._draw(status, math.log(min(error, 1)) / math.log(self._tolerance))
            else:
                self._log(status)

    def _draw(self, status: str, share: float) -> None:
        from tqdm import tqdm

        if self._bar is None:
            self._bar = tqdm(total=1.0, bar_format="{desc} {bar} {elapsed}", leave=False)
        self._bar.n = min(share, 1)
        self._bar.set_description_str(status)

    def _log(self, status: str) -> None:
        now = time.monotonic()
        pause = min(max((now - self._began) / 4, _FIRST_LINE_AFTER), _LONGEST_SILENCE)
        if now - self._spoke >= pause:
            self._spoke = now
            say(f"{status}, {now - self._began:.0f} s", sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
