"""A process that is set up for one long run."""

import atexit
import gc
import os
import signal
from collections.abc import Callable
from typing import Any

from hpcmedia.cli import status


def prepare_process() -> None:
    # Otherwise BLAS starts a thread for each core of the host, only to leave them idle.
    for library in ("OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # numba makes many objects that last; looking through them for garbage takes a fifth of a run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def prepare_run() -> None:
    """The run listens for signals itself. Once it is over, they must not spoil its exit status."""
    prepare_process()
    for number in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: None)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)


def carry_out(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> int:
    """`construct` or `resume`."""
    prepare_run()
    result = function(*arguments, **keywords, comm="auto", verbose=True)
    converged = all(each.converged for each in (result if isinstance(result, list) else [result]))
    return status.DONE if converged else status.ABOVE_TOLERANCE
