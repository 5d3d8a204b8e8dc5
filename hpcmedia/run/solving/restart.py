"""The state that a solve opens with: the one that its output was left in, or else a new one."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcmedia.core.errors import InputError
from hpcmedia.core.options import flag
from hpcmedia.io import fields
from hpcmedia.io.atomic import trying_to
from hpcmedia.io.hdf5 import DamagedFileError, ForeignFileError
from hpcmedia.io.images.crop import format_shape
from hpcmedia.io.runs import solve_schema
from hpcmedia.io.runs.checkpoints import OR_FORCE, Checkpoints
from hpcmedia.records.solved import SolveState

# Keys of a problem whose stored values would tell the user nothing.
_UNLIKE = {
    "medium": "its sample has other voxels",
    "phases": "its sample has other labels",
    "voxel_sides": "its voxels have other proportions",
    "axes": "its sample's axes have other names",
}


@dataclass(frozen=True)
class SolveOpening:
    """`source` is a checkpoint, or the output itself if that is finished."""

    state: SolveState
    source: Path | None = None


class Restart:
    """For one rank. What can be refused before the sample is read is refused at once.

    anew: even the run's own finished file is solved again.
    """

    def __init__(self, output: Path, force: bool, anew: bool, warn: Callable[[str], None]) -> None:
        self._output, self._force, self._warn = output, force, warn
        self._checkpoints = Checkpoints(output, for_solve=True)
        self._finished = None if anew else solve_schema.read_finished(output)
        self._saved: SolveOpening | None = None
        # Any other error, such as a failed read, may pass, and is no reason to start anew.
        try:
            if found := self._checkpoints.find(warn):
                self._saved = SolveOpening(solve_schema.read_checkpoint(found), found)
        except (DamagedFileError, ForeignFileError) as error:
            self._refuse(str(error))
        if output.exists() and not self._finished:
            self._refuse(f"{output} exists")

    def is_finished(self, new: SolveState) -> bool:
        return self._finished is not None and not _differences(self._finished.problem, new.problem)

    def open(self, new: SolveState) -> SolveOpening:
        finished, saved = self._finished, self._saved
        # The voxel size is in the finished file, and changes no number in a checkpoint.
        unlike = saved and _differences(saved.state.problem, new.problem, "voxel_size")
        if finished and self.is_finished(new):
            if not unlike:
                # A kill may have come just after the output was put in place.
                self._checkpoints.remove()
            return SolveOpening(finished, self._output)
        if finished:
            cause = _differences(finished.problem, new.problem)
            self._refuse(f"{self._output} exists, and belongs to another run: {cause}")
        if saved and unlike:
            self._refuse(f"{saved.source} belongs to another run: {unlike}")
        elif saved and self._has_fields(saved.state):
            saved.state.problem = new.problem
            return saved
        elif saved:
            self._refuse(
                f"{self._checkpoints.fields} is missing or damaged, and {saved.source} cannot go "
                "on without the fields in it"
            )
        self._checkpoints.clear(self._warn)
        return SolveOpening(new)

    def _refuse(self, cause: str) -> None:
        if not self._force:
            raise InputError(f"{cause}; {OR_FORCE}")

    def _has_fields(self, state: SolveState) -> bool:
        path = self._checkpoints.fields
        with trying_to(f"read {path}"):
            return not state.fields or (path.exists() and fields.holds(path, state.fields))


def _differences(stored: dict[str, Any], wanted: dict[str, Any], *ignored: str) -> str:
    def told(name: str) -> str:
        theirs, ours = stored.get(name), wanted[name]
        if name in _UNLIKE:
            return _UNLIKE[name]
        if name == "shape":
            return f"its sample is {format_shape(theirs or ())}, not {format_shape(ours)}"
        if name == "periodic":
            return f"its sample is {'periodic' if theirs else 'not periodic'}"
        what = "list of properties" if name == "properties" else flag(name)
        return f"its {what} is {_shown(theirs)}, not {_shown(ours)}"

    return "; ".join(told(n) for n in wanted if n not in ignored and stored.get(n) != wanted[n])


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    if isinstance(value, dict):
        return ",".join(f"{key}={each}" for key, each in value.items())
    return "the default" if value is None else str(value)
