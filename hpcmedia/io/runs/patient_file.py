"""A file that keeps its failures from HDF5, which may crash on closing one on a full disk."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any


class PatientFile(io.RawIOBase):
    """After a failure it drops what it is given. `check` then raises that failure."""

    def __init__(self, path: Path) -> None:
        self._path, self._descriptor, self._position, self._length = path, -1, 0, 0
        self._failure: OSError | None = None

    @property
    def failed(self) -> bool:
        return self._failure is not None

    def check(self) -> None:
        if self._failure is not None:
            raise self._failure

    @contextlib.contextmanager
    def noting_failure(self) -> Iterator[None]:
        """Open it for the block. What HDF5 makes of a file that has failed is of no interest."""
        with self._attempt():
            self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_TRUNC, 0o666)
        try:
            yield
        except Exception:
            if not self.failed:
                raise
        finally:
            with self._attempt():
                os.close(self._descriptor)

    @contextlib.contextmanager
    def _attempt(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = self._failure or error

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._length)[whence]
        return self._position

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        start, end = self._position, self._position + len(rest)
        with self._attempt():
            while rest and not self.failed:
                rest = rest[os.pwrite(self._descriptor, rest, end - len(rest)) :]
        self._position, self._length = end, max(self._length, end)
        return end - start

    def readinto(self, buffer: Any) -> int:
        room, found = memoryview(buffer).cast("B"), b""
        with self._attempt():
            found = os.pread(self._descriptor, len(room), self._position)
        room[:] = found.ljust(len(room), b"\0")
        self._position += len(room)
        return len(room)

    def truncate(self, size: int | None = None) -> int:
        self._length = self._position if size is None else size
        with self._attempt():
            os.ftruncate(self._descriptor, self._length)
        return self._length
