"""A queue over MPI."""

import time
from array import array
from typing import Any

from mpi4py import MPI

from hpcmedia.parallel.queue import Queue


class MpiQueue(Queue):
    """A counter on rank 0 that the others raise by themselves, so that rank 0 can work too."""

    def __init__(self, comm: Any) -> None:
        self._comm, self._sent, self._heard = comm.Dup(), list[Any](), list[str]()
        host = self._comm.Split_type(MPI.COMM_TYPE_SHARED)
        # In shared memory no MPI needs rank 0's help; across hosts, some wait for its next round.
        allocate = MPI.Win.Allocate_shared if host.size == comm.size else MPI.Win.Allocate
        host.Free()
        self._window, self._first = allocate(8, 8, comm=self._comm), [comm.rank]
        self._window.Lock_all()
        self._window.Put(array("q", [comm.size]), comm.rank)
        self._window.Flush(comm.rank)
        self._comm.Barrier()

    def take(self) -> int:
        if self._first:
            return self._first.pop()
        one, number = array("q", [1]), array("q", [0])
        self._window.Fetch_and_op(one, number, 0)
        self._window.Flush(0)
        return number[0]

    def announce(self, news: str) -> None:
        others = [rank for rank in range(self._comm.size) if rank != self._comm.rank]
        self._sent = self._sent or [self._comm.isend(news, rank) for rank in others]

    def heard(self) -> str | None:
        while self._comm.iprobe():
            self._heard.append(self._comm.recv())
        return self._heard[0] if self._heard else None

    def close(self) -> None:
        # Waiting in MPI would keep the core busy, which the last samples may share.
        waiting = self._comm.Ibarrier()
        while not waiting.Test():
            time.sleep(0.005)
        for _ in range(
            self._comm.allreduce(int(bool(self._sent))) - bool(self._sent) - len(self._heard)
        ):
            self._comm.recv()
        MPI.Request.waitall(self._sent)
        self._window.Unlock_all()
        self._window.Free()
        self._comm.Free()
