"""Writing a file so that readers see either the old one or the whole new one."""

import glob
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hpcmedia.core.errors import InputError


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
    return path.with_name(f".{path.stem}.{os.getpid()}.tmp{path.suffix}")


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


def remove_leftovers(path: Path) -> None:
    """Remove what `replacing` left when it was killed. No other writer may be at work."""
    for leftover in path.parent.glob(f".{glob.escape(path.stem)}.*.tmp{glob.escape(path.suffix)}"):
        if leftover.name[len(path.stem) + 2 :].split(".tmp")[0].isdecimal():
            leftover.unlink(missing_ok=True)
