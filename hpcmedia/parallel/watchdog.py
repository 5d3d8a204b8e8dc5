"""What ends a rank that waits for a host which it cannot reach.

Inside MPI a rank runs no signal handler, and inside parallel HDF5 or MPI's finalisation not even
another thread. So it is watched by a second process, `lookout.py`, which Python's own C handler
tells of each signal. Ranks on a single host have no link to lose, and start none.
"""

import contextlib
import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterable
from typing import Any

from hpcmedia.core import checks
from hpcmedia.parallel import launcher, lookout
from hpcmedia.parallel.world import World

# Seconds. SLURM kills 30 s after its SIGTERM.
_PATIENCE = 20
_patience = checks.real("a number of seconds from 0.1 to 1e6", lambda value: 0.1 <= value <= 1e6)
# The status of a run that can go on.
_RESUMABLE = 75


class Watchdog:
    """`in_contact` is set on a rank that rank 0's watchdog has answered."""

    def __init__(self) -> None:
        self._process: Any = None
        self._earlier_wakeup: int | None = None
        self.in_contact = threading.Event()

    def start(self, speaks: bool) -> None:
        if self._process is not None:
            return
        patience = _patience("HPCMEDIA_PATIENCE", os.environ.get("HPCMEDIA_PATIENCE") or _PATIENCE)
        theirs, self._signals = os.pipe()
        os.set_blocking(self._signals, False)
        # Launchers signal a rank's children too. The lookout inherits this mask, and keeps it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, lookout.STOP_SIGNALS)
        try:
            arguments = json.dumps([os.getpid(), theirs, patience, speaks])
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", lookout.__file__, arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=[theirs],
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            os.close(theirs)
        self._port, self._has_port = 0, threading.Event()
        # Python would close this as it ends, which the lookout takes for the rank's own end.
        self._lifeline = os.dup(self._process.stdin.fileno())
        self._obeying = threading.Thread(target=self._obey, daemon=True)
        self._obeying.start()

    def introduce(self, world: World) -> None:
        """Let the watchdogs of all ranks find each other. Collective."""
        hosts = world.gather_everywhere(socket.gethostname())
        if len(set(hosts)) == 1:
            self._dismiss()
            return
        world.on_each(lambda: self.start(world.rank == 0))

        def order(token: str, port: int) -> tuple[str, int]:
            with contextlib.suppress(OSError):
                line = json.dumps([world.rank, hosts, token, port])
                self._process.stdin.write(f"{line}\n".encode())
                self._process.stdin.flush()
            self._has_port.wait()
            return token, self._port

        # Calls that lack this run's token are ignored.
        token, port = world.on_root(lambda: order(secrets.token_hex(16), 0))
        if world.rank:
            order(token, port)

    def hear_signals(self, earlier: Iterable[int]) -> None:
        """Only the main thread may call this, or `ignore_signals` after it."""
        if self._process is not None and self._earlier_wakeup is None:
            self._earlier_wakeup = signal.set_wakeup_fd(self._signals, warn_on_full_buffer=False)
            with contextlib.suppress(OSError):
                os.write(self._signals, bytes(earlier))

    def ignore_signals(self) -> None:
        if not launcher.is_dedicated():
            self._restore_wakeup()

    def close(self) -> None:
        """A command's watchdog stays until its process ends, as finalising MPI can block too."""
        if not launcher.is_dedicated():
            self._dismiss()

    def _restore_wakeup(self) -> None:
        if self._earlier_wakeup is not None:
            signal.set_wakeup_fd(self._earlier_wakeup)
        self._earlier_wakeup = None

    def _dismiss(self) -> None:
        self._restore_wakeup()
        if self._process is not None:
            with contextlib.suppress(OSError), self._process:
                self._process.kill()
                self._obeying.join()
                os.close(self._signals)
                os.close(self._lifeline)
        self._process = None

    def _obey(self) -> None:
        place = None
        # Unbuffered, since Python cannot end while a thread holds the lock of a buffer.
        for line in self._process.stdout.raw:
            if line == b"end\n":
                os._exit(_RESUMABLE)
            elif line == b"moving?\n":
                if place != (place := _place_of_main_thread()):
                    with contextlib.suppress(OSError):
                        os.write(self._signals, bytes(1))
            elif line == b"contact\n":
                self.in_contact.set()
            else:
                self._port = int(line)
                self._has_port.set()
        self._has_port.set()


def _place_of_main_thread() -> object:
    """All ways of waiting for other ranks count as one place, since some of them are loops."""
    frame = sys._current_frames().get(threading.main_thread().ident or 0)
    if frame is None or frame.f_globals.get("__name__", "").startswith("hpcmedia.parallel.mpi"):
        return None
    return frame.f_code, frame.f_lasti
