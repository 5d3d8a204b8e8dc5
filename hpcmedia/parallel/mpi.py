"""The world and its groups over MPI."""

import os
import socket
import sys
import time
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from mpi4py import MPI

from hpcmedia.core.console import say
from hpcmedia.core.errors import InputError, Stopped
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.mpi_group import MpiGroup
from hpcmedia.parallel.mpi_queue import PAUSE, Client, Keeper
from hpcmedia.parallel.queue import Queue
from hpcmedia.parallel.world import World

T = TypeVar("T")


class MpiWorld(MpiGroup, World):
    def __init__(self, comm: Any) -> None:
        if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
            raise InputError(f"comm must be an mpi4py communicator, not {comm!r}")
        # A copy, so as not to meet the caller's own messages.
        super().__init__(comm.Dup())
        self.comm = comm

    def close(self) -> None:
        self._comm.Free()

    def gather(self, value: T) -> list[T]:
        return self._large.gather(value) or []

    def in_turn(self, items: Iterable[T]) -> Iterator[T]:
        if self.rank:
            for item in items:
                self._large.ssend([item], 0)
            self._large.ssend([], 0)
            return
        yield from items
        for rank in range(1, self.size):
            while received := self._large.recv(source=rank):
                yield received.pop()

    @contextmanager
    def group(self, number: int) -> Iterator[Group]:
        comm = self.comm.Split(number, self.rank)
        try:
            yield MpiGroup(comm) if comm.size > 1 else Group()
        except (InputError, Stopped):
            comm.Free()
            raise
        comm.Free()

    @contextmanager
    def team(self, number: int) -> Iterator[World]:
        comm = self.comm.Split(number, self.rank)
        team = MpiWorld(comm) if comm.size > 1 else World()
        yield team
        team.close()
        comm.Free()

    @contextmanager
    def queue(self) -> Iterator[Queue]:
        queue = Client(self.comm) if self.rank else Keeper(self.comm)
        try:
            yield queue
            queue.close()
        finally:
            queue.leave()

    def rest(self) -> None:
        waiting = self._comm.Ibarrier()
        while not waiting.Test():
            time.sleep(PAUSE)

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        try:
            yield
        except (InputError, Stopped):
            raise
        except BaseException as error:
            if self.size == 1:
                raise
            self._abort(error)

    def _abort(self, error: BaseException) -> None:
        # If many ranks fail alike, the lowest speaks, and ends the others before they do.
        time.sleep(min(2 * self.rank, 4 + 2 * self.rank / self.size))
        place = traceback.extract_tb(error.__traceback__)[-1]
        say(
            f"hpcmedia: error on rank {self.rank} ({socket.gethostname()}), so all ranks stop: "
            f"{type(error).__name__}: {error} [{Path(place.filename).name}:{place.lineno}]",
            sys.stderr,
        )
        # Launchers drop output that is still on its way.
        time.sleep(0.1)
        status = 130 if isinstance(error, KeyboardInterrupt) else 1
        self.comm.Abort(status)
        os._exit(status)


def start() -> MpiWorld:
    if not MPI.Is_initialized():
        # Open MPI would guard a file with a semaphore named after it, but not after its folder.
        # One that a killed run left, or another user's, hangs or fails every later checkpoint.
        os.environ.setdefault("OMPI_MCA_sharedfp_sm_priority", "0")
        # Every rank would warn of a wrong launcher, which the caller reports once.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            # Rank 0 answers a queue from another thread, though never from two at once.
            MPI.Init_thread(MPI.THREAD_SERIALIZED)
    return MpiWorld(MPI.COMM_WORLD)
