"""The checkpoints beside an output: the newest, and the one before.

A checkpoint is written under another name, sealed with a checksum, synced and renamed. The seal
follows the HDF5 data and covers all of it, since HDF5's own checksums leave out its metadata.
"""

import contextlib
import hashlib
import math
import operator
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from hpcmedia.core.errors import InputError
from hpcmedia.io.atomic import sync
from hpcmedia.io.hdf5 import DamagedFileError, open_file, stored_settings
from hpcmedia.io.runs import writing
from hpcmedia.parallel.world import World

_NEWEST, _PREVIOUS, _PARTIAL = ".checkpoint", ".checkpoint.previous", ".checkpoint.partial"
_MARK = b"hpcmedia-sha256:"
_SEAL_BYTES = len(_MARK) + 32


class Checkpoints:
    def __init__(self, output: Path) -> None:
        self.newest, self.previous, self._partial = (
            output.with_name(output.name + ending) for ending in (_NEWEST, _PREVIOUS, _PARTIAL)
        )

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
                    warn(f"warning: {faults[0]}; falling back on the previous one, {path}")
                return path
        if faults:
            raise DamagedFileError("; ".join(faults))
        return None

    def are_collective(self, world: World) -> bool:
        """MPI-IO would take what comes before a colon for the name of a file system."""
        able = all(world.gather_everywhere(writing.is_parallel()))
        return able and world.size > 1 and ":" not in str(self.newest)

    def write(self, contents: writing.Contents, world: World) -> None:
        """On failure, all ranks raise InputError, and the earlier checkpoints are as they were."""
        if self.are_collective(world):
            world.on_root(lambda: self._attempt(lambda: self._make_room(contents)))
            writing.write_collectively(self._partial, contents, world)
            # Other hosts' writes must have reached the file before rank 0 reads it.
            world.on_each(lambda: self._attempt(lambda: sync(self._partial)))
        else:
            whole = writing.gathered(contents, world)
            world.on_root(
                lambda: self._attempt(lambda: self._partial.write_bytes(writing.to_bytes(whole)))
            )
        world.on_root(lambda: self._attempt(self._put_in_place))

    def remove(self) -> None:
        """The oldest goes first, so that a kill never leaves it as the only one."""
        for path in (self._partial, self.previous, self.newest):
            with contextlib.suppress(OSError):
                path.unlink()

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            with contextlib.suppress(OSError):
                self._partial.unlink()
            raise InputError(f"cannot write {self.newest}: {error.strerror or error}") from None

    def _make_room(self, contents: writing.Contents) -> None:
        """A collective write cannot recover from a failure, so try the folder beforehand."""
        arrays = contents.arrays.values()
        needed = sum(math.prod(each.shape) * each.dtype.itemsize for each in arrays) + 2**18
        if shutil.disk_usage(self._partial.parent).free < needed:
            raise OSError(f"less than {needed / 1e6:.1f} MB are free on its disk")
        with self._partial.open("wb") as file:
            file.truncate(needed)
        self._partial.unlink()

    def _put_in_place(self) -> None:
        with self._partial.open("r+b") as file:
            file.write(_seal(file, self._partial.stat().st_size))
        sync(self._partial)
        # A damaged one must not displace the sound one before it.
        if self.newest.exists() and operator.eq(*_seals(self.newest)):
            self.newest.replace(self.previous)
        self._partial.replace(self.newest)
        sync(self.newest.parent)


def output_of(path: Path) -> Path:
    """The output that a checkpoint belongs to; any other path is an output already."""
    for ending in (_PREVIOUS, _NEWEST):
        if path.name.endswith(ending) and path.name != ending:
            return path.with_name(path.name.removesuffix(ending))
    return path


def verify(path: Path) -> None:
    try:
        found, wanted = _seals(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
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
