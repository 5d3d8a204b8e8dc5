"""The checkpoints beside an output: the newest, and the one before.

A checkpoint is written under another name, sealed with a checksum, synced and renamed. The seal
follows the HDF5 data and covers all of it, since HDF5's own checksums leave out its metadata.
"""

import contextlib
import hashlib
import itertools
import operator
import os
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from hpcmedia.core.errors import InputError
from hpcmedia.core.notes import warning
from hpcmedia.io.atomic import sync, trying_to
from hpcmedia.io.fields import record_of
from hpcmedia.io.hdf5 import (
    FORMAT_VERSION,
    DamagedFileError,
    ForeignFileError,
    open_file,
    stored_settings,
    text_attribute,
)
from hpcmedia.io.runs import writing
from hpcmedia.io.visibility import version_of
from hpcmedia.parallel.world import World

SOLVE_CHECKPOINT = "hpcmedia solve checkpoint"
OR_FORCE = "choose another output, or replace it with --force"

_NEWEST, _PREVIOUS, _PARTIAL = ".checkpoint", ".checkpoint.previous", ".checkpoint.partial"
_FIELDS = ".checkpoint.fields"
_MARK = b"hpcmedia-sha256:"
_SEAL_BYTES = len(_MARK) + 32


class Checkpoints:
    """Those of a solve are refused unless `for_solve`. Its finished `fields` lie beside them."""

    def __init__(self, output: Path, for_solve: bool = False) -> None:
        self.newest, self.previous, self.partial, self.fields = (
            output.with_name(output.name + ending)
            for ending in (_NEWEST, _PREVIOUS, _PARTIAL, _FIELDS)
        )
        self._output, self._for_solve = output, for_solve
        self._last_written: tuple[int, ...] | None = None
        self._collective: bool | None = None

    def exist(self) -> bool:
        return self.newest.exists() or self.previous.exists()

    def find(self, warn: Callable[[str], None]) -> Path | None:
        """The newest sound checkpoint, or None if there is no checkpoint at all."""
        faults = []
        for path in (self.newest, self.previous):
            if path.exists():
                try:
                    verify(path)
                except DamagedFileError as error:
                    faults.append(str(error))
                    continue
                if faults:
                    warn(warning(f"{faults[0]}; falling back on the previous one, {path}"))
                if not self._for_solve:
                    refuse_if_solve(path)
                return path
        if faults:
            raise DamagedFileError("; ".join(faults))
        if not self._for_solve:
            refuse_if_solve(self._output)
        return None

    def is_collective(self, world: World) -> bool:
        """Whether all ranks write them. The folder is tried once, and not at every checkpoint."""
        if self._collective is None:
            self._collective = writing.is_collective(self._output, world)
        return self._collective

    def write(self, contents: writing.Contents, world: World) -> None:
        """On failure, all ranks raise InputError, and the earlier checkpoints are as they were."""
        collective = self.is_collective(world)
        writing.write(self.partial, contents, world, self._put_in_place, self.newest, collective)

    def clear(self, warn: Callable[[str], None]) -> None:
        """Make way for another run. What cannot be read is only set aside."""
        for path in (self.previous, self.newest):
            if path.exists() and not _is_readable(path):
                with trying_to(f"set {path} aside"):
                    warn(warning(f"{path} cannot be read, and is kept as {_set_aside(path)}"))
        self.remove()

    def remove(self) -> None:
        """The oldest goes first, so that a kill never leaves it as the only one."""
        for path in (self.partial, self.previous, self.newest, self.fields):
            with contextlib.suppress(OSError):
                path.unlink()

    def _put_in_place(self) -> None:
        with self.partial.open("r+b") as file:
            file.write(_seal(file, self.partial.stat().st_size))
        sync(self.partial)
        # A damaged one must not displace the sound one before it. Our own, if untouched, is not
        # read again, since it may be many gigabytes.
        if self.newest.exists() and (
            version_of(self.newest) == self._last_written or operator.eq(*_seals(self.newest))
        ):
            self.newest.replace(self.previous)
        elif self.newest.exists():
            _set_aside(self.newest)
        self.partial.replace(self.newest)
        sync(self.newest.parent)
        self._last_written = version_of(self.newest)


def is_solve_checkpoint(path: Path) -> bool:
    """Whether a file is a checkpoint of `solve`. False also for one that cannot be read."""
    with contextlib.suppress(InputError), open_file(path) as file:
        return "format" in file.attrs and text_attribute(file, "format") == SOLVE_CHECKPOINT
    return False


def refuse_if_solve(path: Path) -> None:
    """For those who expect a construction's file."""
    if record_of(path):
        raise ForeignFileError(
            f"{path} holds the fields of a finished `hpcmedia solve`; `hpcmedia info` shows its "
            "numbers"
        )
    if is_solve_checkpoint(path):
        raise ForeignFileError(
            f"{path} is a checkpoint of `hpcmedia solve`, and holds no medium; `hpcmedia info` "
            "shows its numbers, and repeating the solve command goes on from it"
        )


def _is_readable(path: Path) -> bool:
    try:
        verify(path)
        with open_file(path) as file:
            if is_solve_checkpoint(path):
                return bool(file.attrs["format_version"] <= FORMAT_VERSION)
            return stored_settings(file) is not None
    except InputError:
        return False


def _set_aside(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.unread{number or ''}") for number in itertools.count())
    return path.rename(next(name for name in names if not name.exists()))


def followed(path: Path) -> Path:
    """What a symbolic link leads to, unless the link's own name has checkpoints."""
    with contextlib.suppress(OSError, RuntimeError):
        if path.is_symlink() and not Checkpoints(path).newest.exists():
            return path.resolve()
    return path


def output_of(path: Path) -> Path:
    """The output that a checkpoint belongs to; any other path is an output already."""
    for ending in (_PREVIOUS, _NEWEST):
        if path.name.endswith(ending) and path.name != ending:
            return path.with_name(path.name.removesuffix(ending))
    return path


def verify(path: Path) -> None:
    with trying_to(f"read {path}"):
        found, wanted = _seals(path)
    if found == wanted:
        return
    # A newer format may be sealed in another way, which is no damage. A file that is known to be
    # damaged is not opened, since that can crash HDF5.
    if not found.startswith(_MARK):
        with contextlib.suppress(DamagedFileError), open_file(path) as file:
            stored_settings(file)
    raise DamagedFileError(f"{path} is damaged or truncated: its checksum is wrong")


def verify_if_checkpoint(path: Path) -> None:
    if output_of(path) != path:
        verify(path)
    refuse_if_solve(path)


def _seals(path: Path) -> tuple[bytes, bytes]:
    """The seal that a file has, and the one that it should have. It is opened only once, since a
    run may be replacing it."""
    with path.open("rb") as file:
        wanted = _seal(file, max(os.fstat(file.fileno()).st_size - _SEAL_BYTES, 0))
        return file.read(), wanted


def _seal(file: BinaryIO, length: int) -> bytes:
    digest = hashlib.sha256()
    while length > 0 and (block := file.read(min(length, 2**22))):
        digest.update(block)
        length -= len(block)
    return _MARK + digest.digest()
