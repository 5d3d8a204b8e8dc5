"""The program of a rank's watchdog. It runs as a process of its own, and imports no hpcmedia.

The lookouts of a run call rank 0's by UDP, and it answers. That tells a cut link from a long
round, which look alike to a rank that waits in MPI. Time is counted in the lookout's own beats, so
that a job which is suspended and woken has missed none.

The rank sends one line of JSON when it knows the other ranks, and on another pipe the number of
each signal. The lookout replies with lines: its port, "contact" once rank 0's has answered, and
"end" if the rank is to exit. After a stop signal it asks "moving?", and a zero among the signals
says that the rank has got on with its work.
"""

import contextlib
import json
import os
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
# The long limit, as a multiple of the patience.
_LONG = 15
_BEATS_PER_PATIENCE = 20
# Seconds for a launcher to pass a message on, and for a rank to exit before it is killed.
_ECHO, _GRACE = 0.2, 1.0
_NAMED = 6


class Lookout:
    def __init__(self, process: int, signals: int, patience: float, speaks: bool) -> None:
        self._process, self._patience, self._speaks = process, patience, speaks
        self._sources: dict[int, Callable[[], None]] = {0: self._join}
        self._sources[signals] = partial(self._read_signals, signals)
        self._now, self._beat = 0.0, patience / _BEATS_PER_PATIENCE
        self._signal, self._signalled, self._is_told_to_end = 0, 0.0, False
        self._rank, self._token, self._hosts = 0, b"", list[str]()
        self._line: Any = None
        # When a rank was last known to get on.
        self._moved = 0.0
        # By rank, when it was last heard, and from what address. Only these ranks can be missed.
        self._heard: dict[int, tuple[float, Any]] = {}

    def watch(self) -> None:
        next_beat = time.monotonic()
        while not ((reason := self._reason_to_end()) or self._is_told_to_end):
            while (pause := next_beat - time.monotonic()) > 0 and not self._is_told_to_end:
                for source in select.select(list(self._sources), [], [], pause)[0]:
                    self._sources[source]()
            self._now, next_beat = self._now + self._beat, time.monotonic() + self._beat
            if self._signal:
                _tell("moving?")
        self._end(reason)

    def _reason_to_end(self) -> str | None:
        lost, long = self._silent_for(self._patience / 2), _LONG * self._patience
        if self._rank and self._heard and not lost:
            # Rank 0's decides for all that it can reach.
            return None
        if self._silent_for(long):
            return f"stopped, because {lost}"
        if not self._signal or self._now - self._signalled < self._patience:
            return None
        stopped = f"stopped by {signal.Signals(self._signal).name}"
        if not self._hosts:
            return f"{stopped} while MPI was still starting"
        if lost:
            return f"{stopped} without waiting for the other ranks, because {lost}"
        if self._now - max(self._signalled, self._moved) >= long:
            return (
                f"{stopped} without a new checkpoint, because the ranks have stood still for "
                f"{long:g} s (if one step can take that long, raise HPCMEDIA_PATIENCE)"
            )
        return None

    def _silent_for(self, seconds: float) -> str | None:
        silences = ((rank, self._now - last) for rank, (last, _) in sorted(self._heard.items()))
        if not (lost := {self._hosts[rank]: each for rank, each in silences if each >= seconds}):
            return None
        names = ", ".join(list(lost)[:_NAMED])
        names += f" and {len(lost) - _NAMED} more" * (len(lost) > _NAMED)
        return (
            f"rank {self._rank} on {self._hosts[self._rank]} has not heard from {names} for "
            f"{min(lost.values()):.0f} s"
        )

    def _read_signals(self, pipe: int) -> None:
        self._note(numbers := os.read(pipe, 256))
        if 0 in numbers:
            self._moved = self._now
        if not numbers:
            del self._sources[pipe]

    def _note(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            if number in STOP_SIGNALS and not self._signal:
                self._signal, self._signalled = number, self._now

    def _join(self) -> None:
        if not (order := sys.stdin.buffer.readline()).endswith(b"\n"):
            # The rank has gone.
            sys.exit()
        self._rank, self._hosts, token, port = json.loads(order)
        self._token = token.encode()
        self._speaks = self._hosts.index(self._hosts[self._rank]) == self._rank
        try:
            self._line = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._line.bind(("", 0))
        except OSError:
            _tell(0)
            return
        self._sources[self._line.fileno()] = self._receive
        _tell(self._line.getsockname()[1])
        if port:
            # Looking up a name may block.
            threading.Thread(target=self._keep_calling, args=[port], daemon=True).start()

    def _keep_calling(self, port: int) -> None:
        address = "127.0.0.1" if self._hosts[self._rank] == self._hosts[0] else None
        while True:
            with contextlib.suppress(OSError):
                address = address or socket.gethostbyname(self._hosts[0])
                self._send((address, port))
            time.sleep(self._beat)

    def _send(self, address: Any, is_end: bool = False) -> None:
        is_moving = bool(self._rank) and self._now - self._moved < self._patience
        words = b"%s %d %d %d %d" % (self._token, self._rank, self._signal, is_moving, is_end)
        with contextlib.suppress(OSError):
            self._line.sendto(words, socket.MSG_DONTWAIT, address)

    def _receive(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            words, address = self._line.recvfrom(128, socket.MSG_DONTWAIT)
            token, *numbers = words.split()
            if token != self._token:
                return
            rank, number, is_moving, is_end = map(int, numbers)
            if self._rank and not self._heard:
                _tell("contact")
            self._heard[rank] = self._now, address
            self._is_told_to_end |= bool(is_end)
            self._moved = self._now if is_moving else self._moved
            self._note([number])
            if not self._rank:
                self._send(address)

    def _end(self, reason: str | None) -> None:
        if reason and self._speaks:
            cure = "repeat the command to go on from the last checkpoint, if there is one"
            with contextlib.suppress(OSError):
                os.write(2, f"hpcmedia: {reason}; {cure}\n".encode())
        # A launcher may end all ranks, and drop their output, as soon as one has gone.
        time.sleep(_ECHO)
        for _, address in () if self._rank else self._heard.values():
            self._send(address, is_end=True)
        _tell("end")
        # Its input ends with the rank.
        if not select.select([0], [], [], _GRACE)[0] and os.getppid() == self._process:
            os.kill(self._process, signal.SIGKILL)


def _tell(news: object) -> None:
    with contextlib.suppress(OSError):
        os.write(1, f"{news}\n".encode())


if __name__ == "__main__":
    # A rank that is blocked reads nothing, and that must not block its lookout.
    os.set_blocking(1, False)
    Lookout(*json.loads(sys.argv[1])).watch()
