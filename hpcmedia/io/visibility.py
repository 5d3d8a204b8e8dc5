"""Whether all ranks mean the same file by a name. A host may have a folder of its own there."""

import contextlib
import hashlib
import os
import socket
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from hpcmedia.core.errors import InputError
from hpcmedia.io.atomic import check_writable, temporary_for, trying_to
from hpcmedia.parallel.world import World

# Seconds for which a network file system may lag behind another host's new file.
_LAG = 0.5
_NAMED = 6


def check_shared(world: World, outputs: list[Path], inputs: Iterable[Any]) -> None:
    """Refuse outputs and inputs that some ranks do not see as rank 0 does. Collective.

    Rank 0's arguments count. An input that is no path, or that rank 0 lacks, is passed over.
    """
    if world.size == 1:
        return
    if trouble := unshared_folder(world, outputs):
        raise InputError(f"{trouble}; choose a folder that all hosts share")
    for path in world.on_root(lambda: list(filter(None, map(_file_of, inputs)))):
        # Only copies have to be read to be compared.
        if _strangers(world, path, _stamp) and (strangers := _strangers(world, path, _digest)):
            raise InputError(
                f"{path} is missing or is another file on {strangers}; put it in a folder that "
                "all hosts share"
            )


def is_shared(world: World, sources: Sequence[Any]) -> bool:
    """Whether each of rank 0's sources is a file that all ranks see. Collective."""
    paths = world.on_root(lambda: list(map(_file_of, sources)))
    return all(paths) and not _strangers(world, paths, lambda paths: list(map(_stamp, paths)))


def unshared_folder(world: World, outputs: list[Path]) -> str | None:
    """Why not every rank can write these. Rank 0 leaves a mark in each folder for them to find."""
    if world.size == 1:
        return None

    def leave_marks() -> list[tuple[Path, Path]]:
        marked = []
        for output in {each.parent: each for each in reversed(outputs)}.values():
            check_writable(output)
            mark = temporary_for(output)
            with trying_to(f"write {output}"):
                mark.touch()
            stack.callback(mark.unlink, missing_ok=True)
            marked.append((output, mark))
        return marked

    def fault(output: Path, mark: Path) -> tuple[Path, str] | None:
        while not os.access(mark, os.F_OK):
            if time.monotonic() > deadline:
                return output, "is missing or is another folder"
            time.sleep(0.05)
        return None if os.access(mark.parent, os.W_OK) else (output, "is read-only")

    with contextlib.ExitStack() as stack:
        marked = world.on_root(leave_marks)
        deadline = time.monotonic() + _LAG
        faults = world.gather_everywhere(
            next(filter(None, (fault(*each) for each in marked)), None)
        )
    if not (first := next(filter(None, faults), None)):
        return None
    output, what = first
    folder, hosts = world.on_root(output.parent.absolute), _name(world, faults[world.rank] == first)
    return f"not every rank can write {output}: its folder, {folder}, {what} on {hosts}"


def _strangers(world: World, subject: Any, look: Callable[[Any], object]) -> str:
    """The ranks that see something else than rank 0 does, in words."""
    seen = look(subject)
    return _name(world, world.broadcast(seen) != seen)


def _name(world: World, is_meant: bool) -> str:
    """The hosts of the ranks that are meant, and the host of rank 0; or nothing, if none is."""
    places = world.gather_everywhere((socket.gethostname(), is_meant))
    home = places[0][0]
    names = [
        f"rank {rank}" if host == home else host
        for rank, (host, meant) in enumerate(places)
        if meant
    ]
    if not (names := list(dict.fromkeys(names))):
        return ""
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return f"{', '.join(names[:_NAMED])}{more} (rank 0 is on {home})"


def _file_of(source: Any) -> Path | None:
    """`volume.h5:/name` is a part of a file."""
    if not isinstance(source, str | os.PathLike):
        return None
    names = os.fspath(source), os.fspath(source).split(":/")[0]
    return next((Path(name) for name in names if os.access(name, os.F_OK)), None)


def _stamp(path: Path) -> object:
    return version_of(path), os.access(path, os.R_OK)


def _digest(path: Path) -> object:
    """Of a file, or of the slices in a folder."""
    with contextlib.suppress(OSError):
        digests = []
        for each in sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]:
            with each.open("rb") as file:
                digests.append((each.name, hashlib.file_digest(file, "sha256").digest()))
        return digests
    return None


def version_of(path: Path) -> tuple[int, ...] | None:
    """It tells a file from a later one of its name, or from a namesake on another host.

    None for a missing file. The device is left out, since hosts number it differently.
    """
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
