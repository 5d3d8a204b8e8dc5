"""A run's output: claiming it, and writing its checkpoints and its result."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from hpcmedia.core.errors import InputError
from hpcmedia.core.notes import warning
from hpcmedia.io.atomic import check_writable, put_in_place, remove_leftovers, temporary_for
from hpcmedia.io.runs import writing
from hpcmedia.io.runs.checkpoints import Checkpoints, output_of
from hpcmedia.io.runs.lock import locked
from hpcmedia.io.visibility import unshared_folder
from hpcmedia.parallel.world import World

RESCUED = ".rescued-"


@contextlib.contextmanager
def claimed(output: Path, warn: Callable[[str], None]) -> Iterator[None]:
    check_writable(output)
    if output_of(output) != output:
        raise InputError(f"{output} is a checkpoint's name; choose another output")
    with locked(output, warn):
        checkpoints = Checkpoints(output)
        check_writable(checkpoints.previous)
        remove_leftovers(output, checkpoints.partial)
        yield


def warn_if_unshared(world: World, output: Path, warn: Callable[[str], None]) -> None:
    """Collective."""
    if trouble := unshared_folder(world, [output]):
        warn(
            warning(
                f"{trouble}; so rank 0 writes and reads every file, and a stopped run can go "
                "on only if rank 0 is on that host again"
            )
        )


def write_result(output: Path, contents: writing.Contents, world: World) -> None:
    temporary = world.broadcast(temporary_for(output))
    finish = partial(put_in_place, temporary, output)
    writing.write(temporary, contents, world, finish, output, writing.is_collective(output, world))
    world.on_root(Checkpoints(output).remove)


def rescue(output: Path, write: Callable[[Path], None], world: World) -> Path | None:
    """Write under a new name wherever that can be done, and return the name."""

    def places() -> list[Path]:
        found, name = [], f"{output.stem}{RESCUED}{secrets.token_hex(3)}{output.suffix}"
        for folder in (os.getcwd, Path.home, tempfile.gettempdir):
            with contextlib.suppress(OSError, RuntimeError):
                found.append(Path(folder(), name))
        return found

    for place in world.on_root(places):
        with contextlib.suppress(InputError):
            write(place)
            return place
    return None
