"""The table of a solve, which is written however the run ends."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from hpcmedia.core.errors import InputError, Stopped
from hpcmedia.core.notes import warn
from hpcmedia.io.atomic import trying_to
from hpcmedia.io.csv_files import write_rows
from hpcmedia.parallel.world import World
from hpcmedia.reports.solution import Solution
from hpcmedia.run.solving.asking import Plan, checkpoints_of


@contextlib.contextmanager
def tabulating(plan: Plan, so_far: Callable[[], Solution | None], world: World) -> Iterator[None]:
    """Collective. The checkpoints go once the table has every file's numbers."""
    if (table := plan.table) is None:
        yield
        return
    folder = checkpoints_of(table)

    def write(has_ended: bool) -> None:
        if solution := so_far():
            write_rows(solution.rows(), table)
            if has_ended and not solution.get("left_out"):
                for path in folder.glob("*.checkpoint*"):
                    with contextlib.suppress(OSError):
                        path.unlink()

    if plan.entries[0].asked.numbers_only:
        world.on_root(lambda: _create(folder))
    try:
        yield
    except (Stopped, InputError, KeyboardInterrupt):
        # Not collective, since a second Ctrl-C may have reached only this rank.
        if world.rank == 0:
            try:
                write(has_ended=False)
            except InputError as error:
                warn(str(error))
        raise
    else:
        world.on_root(lambda: write(has_ended=True))
    finally:
        if world.rank == 0:
            with contextlib.suppress(OSError):
                folder.rmdir()


def _create(folder: Path) -> None:
    with trying_to(f"create the folder {folder}"):
        folder.mkdir(exist_ok=True)
