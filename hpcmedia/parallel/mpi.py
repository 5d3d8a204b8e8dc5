"""The world and its groups over MPI."""

import os
import socket
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from mpi4py import MPI
from mpi4py.util import pkl5

from hpcmedia.core.console import say
from hpcmedia.core.errors import InputError, Stopped
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.mpi_group import MpiGroup
from hpcmedia.parallel.mpi_queue import MpiQueue
from hpcmedia.parallel.queue import Queue
from hpcmedia.parallel.world import World

T = TypeVar("T")


class MpiWorld(World):
    def __init__(self, comm: Any) -> None:
        if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
            raise InputError(f"comm must be an mpi4py communicator, not {comm!r}")
        self.comm, self.rank, self.size = comm, comm.rank, comm.size
        # Plain pickles overflow at 2 GiB. A copy, so as not to meet the caller's own messages.
        self.private = self._large = pkl5.Intracomm(comm.Dup())

    def close(self) -> None:
        self._large.Free()

    def broadcast(self, value: T, root: int = 0) -> T:
        return self._large.bcast(value, root)

    def gather(self, value: T) -> list[T]:
        return self._large.gather(value) or []

    def in_turn(self, items: list[T]) -> Iterator[T]:
        for rank, count in enumerate(self.gather_everywhere(len(items))):
            if self.rank == 0:
                yield from (self._large.recv(source=rank) for _ in range(count)) if rank else items
            elif self.rank == rank:
                for item in items:
                    self._large.ssend(item, 0)

    def gather_everywhere(self, value: T) -> list[T]:
        return self.comm.allgather(value)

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
    def queue(self) -> Iterator[Queue]:
        queue = MpiQueue(self.comm)
        yield queue
        queue.close()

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
        # Every rank would warn of a wrong launcher, which the caller reports once.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            MPI.Init_thread(MPI.THREAD_FUNNELED)
    return MpiWorld(MPI.COMM_WORLD)
