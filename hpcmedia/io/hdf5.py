"""Opening HDF5 files, and recognising our own by their format and version."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from hpcmedia.core.errors import InputError

FORMAT_VERSION = 2
RESULT = "hpcmedia result"
CHECKPOINT = "hpcmedia checkpoint"


class DamagedFileError(InputError):
    """The file exists, but is truncated, corrupt or not HDF5."""


@contextmanager
def open_file(path: Path) -> Iterator[h5py.File]:
    """Open for reading. Damage met inside the block is reported as well.

    No lock is taken: our files are only ever replaced whole, and many cluster file systems
    refuse locks.
    """
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
        raise DamagedFileError(f"{path} is damaged or is not an HDF5 file ({error})") from None


def text_attribute(node: h5py.HLObject, name: str) -> str:
    value = node.attrs[name]
    return value.decode() if isinstance(value, bytes) else str(value)


def stored_settings(file: h5py.File) -> dict[str, Any] | None:
    """The settings in a result or checkpoint; None for another program's file."""
    if "format" not in file.attrs or text_attribute(file, "format") not in (RESULT, CHECKPOINT):
        return None
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file.filename} has format version {version}, and this hpcmedia reads up to "
            f"{FORMAT_VERSION}; install a newer hpcmedia"
        )
    return dict(json.loads(text_attribute(file, "settings")))
