"""A queue over MPI. It sends plain messages, since one-sided windows fail on some networks.

Rank 0 keeps the counter and passes news on. It works like the others, so a thread of its own
answers them meanwhile. If the caller started MPI without threads, it answers between rounds.
"""

import threading
import time
from collections.abc import Callable
from typing import Any

from mpi4py import MPI

from hpcmedia.parallel.queue import Queue

# Seconds between looks. Waiting in MPI would keep a core busy, which another rank may share.
PAUSE = 0.005
_NUMBER, _NEWS, _END = range(3)


class _Post:
    """Messages that hold up neither side."""

    def __init__(self, comm: Any) -> None:
        self.comm = comm.Dup()
        self._sending: list[Any] = []

    def send(self, rank: int, kind: int, content: Any = None) -> None:
        self._sending.append(self.comm.isend((self.comm.rank, kind, content), rank))

    def receive(self) -> tuple[int, int, Any] | None:
        self._sending = [each for each in self._sending if not each.Test()]
        # The first look may only fetch the message from the network.
        return self.comm.recv() if self.comm.iprobe() or self.comm.iprobe() else None

    def close(self) -> None:
        MPI.Request.Waitall(self._sending)
        self.comm.Free()


class Keeper(Queue):
    """Rank 0's end. Each rank begins with its own number, without asking."""

    def __init__(self, comm: Any) -> None:
        self._post, self._others = _Post(comm), range(1, comm.size)
        self._first, self._next, self._working = [0], comm.size, len(self._others)
        self._news: str | None = None
        # Only one thread at a time may call MPI.
        self._turn, self._leaving = threading.RLock(), threading.Event()
        if MPI.Query_thread() >= MPI.THREAD_SERIALIZED:
            threading.Thread(target=self._keep_answering, daemon=True).start()

    def take(self) -> int:
        return self._first.pop() if self._first else self._count()

    def announce(self, news: str) -> None:
        with self._turn:
            if self._news is None:
                self._news = news
                for rank in self._others:
                    self._post.send(rank, _NEWS, news)

    def heard(self) -> str | None:
        with self._turn:
            while not self._leaving.is_set() and (message := self._post.receive()):
                rank, kind, content = message
                if kind == _NUMBER:
                    self._post.send(rank, _NUMBER, self._count())
                elif kind == _NEWS:
                    self.announce(content)
                else:
                    self._working -= 1
        return self._news

    def close(self) -> None:
        _wait(self.heard, lambda: not self._working)
        self.leave()
        for rank in self._others:
            self._post.send(rank, _END)
        self._post.close()

    def leave(self) -> None:
        with self._turn:
            self._leaving.set()

    def _count(self) -> int:
        with self._turn:
            self._next += 1
            return self._next - 1

    def _keep_answering(self) -> None:
        while not self._leaving.wait(2 * PAUSE):
            self.heard()


class Client(Queue):
    """Any other rank's end."""

    def __init__(self, comm: Any) -> None:
        self._post, self._has_announced = _Post(comm), False
        self._received: dict[int, Any] = {_NUMBER: comm.rank}

    def take(self) -> int:
        if _NUMBER not in self._received:
            self._ask(_NUMBER)
        return self._received.pop(_NUMBER)

    def announce(self, news: str) -> None:
        if not self._has_announced:
            self._post.send(0, _NEWS, news)
        self._has_announced = True

    def heard(self) -> str | None:
        while message := self._post.receive():
            self._received[message[1]] = message[2]
        return self._received.get(_NEWS)

    def close(self) -> None:
        self._ask(_END)
        self._post.close()

    def _ask(self, kind: int) -> None:
        self._post.send(0, kind)
        _wait(self.heard, lambda: kind in self._received)


def _wait(look: Callable[[], object], is_over: Callable[[], bool]) -> None:
    look()
    while not is_over():
        time.sleep(PAUSE)
        look()
