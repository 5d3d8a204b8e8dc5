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
from numpy.typing import NDArray

from hpcmedia.core.errors import InputError, Stopped
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.world import World

T = TypeVar("T")


class MpiGroup(Group):
    def __init__(self, comm: Any) -> None:
        self._comm, self.rank, self.size = comm, comm.rank, comm.size

    def share(self, array: NDArray[Any]) -> None:
        # Counting in whole planes keeps the counts within MPI's 32 bits.
        plane = MPI.BYTE.Create_contiguous(array[0].nbytes).Commit()
        slabs = [self.slab(len(array), rank) for rank in range(self.size)]
        places = [len(slab) for slab in slabs], [slab.start for slab in slabs]
        self._comm.Allgatherv(MPI.IN_PLACE, [array, places, plane])
        plane.Free()

    def add(self, own: NDArray[Any], total: NDArray[Any]) -> None:
        self._comm.Allreduce(own, total)


class MpiWorld(World):
    def __init__(self, comm: Any) -> None:
        if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
            raise InputError(f"comm must be an mpi4py communicator, not {comm!r}")
        self.comm, self.rank, self.size = comm, comm.rank, comm.size

    def broadcast(self, value: T) -> T:
        return self.comm.bcast(value)

    def gather(self, value: T) -> list[T]:
        return self.comm.gather(value) or []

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
        print(
            f"hpcmedia: error on rank {self.rank} ({socket.gethostname()}), so all ranks stop: "
            f"{type(error).__name__}: {error} [{Path(place.filename).name}:{place.lineno}]",
            file=sys.stderr,
            flush=True,
        )
        # Launchers drop output that is still on its way.
        time.sleep(0.1)
        self.comm.Abort(1)
        os._exit(1)


def start() -> MpiWorld:
    if not MPI.Is_initialized():
        # Every rank would warn of a wrong launcher, which the caller reports once.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            MPI.Init_thread(MPI.THREAD_FUNNELED)
    return MpiWorld(MPI.COMM_WORLD)
