"""Requests to stop: signals and the clock. Nothing heavy is imported, so this can come first."""

import signal
import threading
import time
from typing import Any

_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)


class Interrupts:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._previous: dict[signal.Signals, Any] = {}
        self.received: str | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def listen(self, wanted: bool) -> None:
        """Note the signals in place of dying."""
        if wanted and threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                self._previous.setdefault(number, signal.signal(number, self._note))

    def close(self) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, frame: object) -> None:
        self.received = signal.Signals(number).name
