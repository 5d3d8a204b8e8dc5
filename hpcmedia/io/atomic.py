"""Writing a file so that readers see either the old one or the whole new one."""

import glob
import os
import re
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hpcmedia.core.errors import InputError

# Endings of the files that Open MPI keeps beside one that ranks have open.
_SIDE_FILE = r"\.(locktest|data|metadata)\.\d+|(-\d+)+\.lock"


@contextmanager
def trying_to(deed: str) -> Iterator[None]:
    """A failure of the system's becomes an InputError, as in "cannot read a.h5: No such file"."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot {deed}: {error.strerror or error}") from None


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, by trying: permission bits do not tell for sure."""
    with trying_to(f"write {path}"):
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; give a file name")
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
        tempfile.TemporaryFile(dir=path.parent).close()


def check_not_input(output: Path, source: object) -> None:
    with suppress(OSError):
        if isinstance(source, str | os.PathLike) and output.samefile(source):
            raise InputError(f"{output} is the file being read; choose another name")


def sync(path: Path) -> None:
    """Push a file, or a folder's list of names, to the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        # Some network file systems cannot sync folders.
        if not path.is_dir():
            raise
    finally:
        os.close(descriptor)


def temporary_for(path: Path) -> Path:
    return path.with_name(f".{path.stem}.{secrets.randbelow(10**12)}.tmp{path.suffix}")


def put_in_place(temporary: Path, path: Path) -> None:
    sync(temporary)
    temporary.replace(path)
    sync(path.parent)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, and rename it to `path` on success."""
    check_writable(path)
    temporary = temporary_for(path)
    try:
        with trying_to(f"write {path}"):
            yield temporary
            put_in_place(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_leftovers(path: Path, partial: Path) -> None:
    """Remove what killed writers left: the temporaries for `path`, the half-written file `partial`
    beside it, and MPI's files beside either. No other writer may be at work."""
    temporary = rf"\.{re.escape(path.stem)}\.\d+\.tmp{re.escape(path.suffix)}"
    left = re.compile(f"({temporary}|{re.escape(partial.name)})({_SIDE_FILE})?")
    for each in path.parent.glob(f"*{glob.escape(path.stem)}*"):
        if left.fullmatch(each.name):
            with suppress(OSError):
                each.unlink()
