"""Requests to stop: signals and the clock. Nothing heavy is imported, so this can come first."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from hpcmedia.core.errors import Stopped
from hpcmedia.parallel.lookout import STOP_SIGNALS
from hpcmedia.parallel.queue import Queue
from hpcmedia.parallel.watchdog import Watchdog
from hpcmedia.parallel.world import World

# One Ctrl-C can arrive twice within this many seconds: from the terminal, and from a launcher.
_ECHO = 0.05
WALL_TIME = "the wall time"


class Interrupts:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._previous: dict[signal.Signals, Any] = {}
        self._arrivals: dict[signal.Signals, float] = {}
        self._answered = False
        self._queue = Queue()
        # Seconds that went on earlier samples of an ensemble.
        self.spent = 0.0
        self.watchdog = Watchdog()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def received(self) -> str | None:
        return next((number.name for number in list(self._arrivals)), None)

    @contextlib.contextmanager
    def queue(self, world: World) -> Iterator[Queue]:
        """For ranks that work apart. While it is open, a `cause` on one of them reaches all."""
        try:
            with world.queue() as self._queue:
                yield self._queue
        finally:
            self._queue = Queue()

    def cause(self) -> str | None:
        """What this rank has received or the queue has heard. The others are told of the former."""
        if self.received:
            self._queue.announce(self.received)
        return self._queue.heard() or self.received

    def listen(self, wanted: bool) -> None:
        """Note the signals in place of dying. Under nohup, a hangup stays ignored."""
        if wanted and threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                    self._previous.setdefault(number, signal.signal(number, self._note))
            self.watchdog.hear_signals(list(self._arrivals))

    def stopped(self, message: str) -> Stopped:
        """The answer to a request to stop."""
        self._answered = True
        pools = sys.modules.get("multiprocessing")
        if pools is None or pools.parent_process() is None:
            return Stopped(message)
        if signal.SIGTERM in self._arrivals:
            threading.Thread(target=_end_when_dismissed, daemon=True).start()
        return _StoppedWorker(message)

    def close(self) -> None:
        """A signal that came too late to stop the run goes to whoever would have had it."""
        self.watchdog.ignore_signals()
        previous, self._previous = self._previous, {}
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        for number in self._arrivals if previous and not self._answered else ():
            signal.raise_signal(number)

    def _note(self, number: int, frame: object) -> None:
        first = self._arrivals.setdefault(signal.Signals(number), time.monotonic())
        if number == signal.SIGINT and time.monotonic() - first > _ECHO:
            self._answered = True
            raise KeyboardInterrupt


class _StoppedWorker(Stopped, Exception):
    """A pool hands only an `Exception` to its parent, and waits for ever after any other."""

    def __reduce__(self) -> Any:
        return Stopped, self.args, vars(self)


def _end_when_dismissed() -> None:
    """A pool ends its workers with SIGTERM, and leaves them waiting for a lock that it holds."""
    while True:
        time.sleep(0.2)
        frame = sys._current_frames().get(threading.main_thread().ident or 0)
        if frame is not None and frame.f_globals["__name__"] == "multiprocessing.synchronize":
            os.kill(os.getpid(), signal.SIGTERM)
