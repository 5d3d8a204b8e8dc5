"""Where a solve puts its fields and its checkpoints: nowhere, in memory, or beside an output."""

import collections
import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Array
from hpcmedia.core.errors import InputError
from hpcmedia.core.notes import warning
from hpcmedia.io import fields
from hpcmedia.io.atomic import put_in_place, trying_to
from hpcmedia.io.images.mapped import copied
from hpcmedia.io.images.stamp import Stamp
from hpcmedia.io.runs import solve_schema
from hpcmedia.io.runs.checkpoints import Checkpoints
from hpcmedia.parallel.world import World
from hpcmedia.records.solved import SolveState, StoredField
from hpcmedia.transport.solvers.observer import Field, Unknowns


class Store:
    """This one keeps nothing. All methods but `arrays` are collective."""

    takes_fields = False

    def add(self, name: str, pieces: Field) -> None:
        """One field."""

    def save(self, groups: Callable[[], Mapping[str, Unknowns]]) -> None:
        """A checkpoint, or an InputError."""

    def finish(self) -> None:
        """All is solved."""

    def arrays(self) -> dict[str, Array]:
        """All fields, on rank 0."""
        return {}


class InMemory(Store):
    takes_fields = True

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._arrays = shape, dict[str, Array]()

    def add(self, name: str, pieces: Field) -> None:
        at = 0
        for piece in pieces:
            components = piece.shape[1]
            if not at:
                vector = (components,) * (components > 1)
                self._arrays[name] = np.empty(self._shape + vector, piece.dtype)
            self._arrays[name].reshape(-1, components)[at : at + len(piece)] = piece
            at += len(piece)

    def arrays(self) -> dict[str, Array]:
        return self._arrays


@dataclass
class OnDisk(Store):
    """Fields stream through rank 0 into a file beside the checkpoints, which becomes the output.

    If one cannot be written, the run goes on for the sake of its numbers, and fails at its end. It
    writes nothing more, so that the last checkpoint still fits the fields that were written.
    """

    output: Path
    state: SolveState
    stamp: Stamp
    world: World
    warn: Callable[[str], None]
    takes_fields = True

    def __post_init__(self) -> None:
        self._checkpoints = Checkpoints(self.output, for_solve=True)
        self._failure: str | None = None

    def add(self, name: str, pieces: Field) -> None:
        if self._failure:
            return
        outcome = self._appended(name, pieces) if self.world.rank == 0 else ""
        # The other ranks send here. After a failure, rank 0 must still take what they send.
        collections.deque(pieces, 0)
        outcome = self.world.broadcast(outcome)
        if isinstance(outcome, StoredField):
            self.state.fields.append(outcome)
        else:
            self._failure = outcome
            self.warn(warning(f"{outcome}; the run goes on for its numbers, but saves no more"))

    def _appended(self, name: str, pieces: Field) -> StoredField | str:
        path, earlier = self._checkpoints.fields, self.state.fields
        try:
            return fields.append_field(path, earlier, name, math.prod(self.stamp.shape), pieces)
        except OSError as error:
            fields.drop_after(path, earlier)
            return f"cannot write {self.output}: {error.strerror or error}"

    def save(self, groups: Callable[[], Mapping[str, Unknowns]]) -> None:
        if self._failure:
            raise InputError(self._failure)
        self._checkpoints.write(solve_schema.contents_of(self.state, groups()), self.world)

    def finish(self) -> None:
        try:
            self.world.on_root(self._complete)
        except InputError as error:
            # With this, the repeated command has only the file's header left to write.
            with contextlib.suppress(InputError):
                self.save(dict)
            raise InputError(f"{error}; mend that and repeat the command") from None

    def _complete(self) -> None:
        if self._failure:
            raise InputError(self._failure)
        path, record = self._checkpoints.fields, replace(self.state, fields=[])
        with trying_to(f"write {self.output}"):
            fields.complete(path, self.state.fields, self.stamp, solve_schema.text_of(record))
            put_in_place(path, self.output)
        self._checkpoints.remove()

    def tidy(self) -> None:
        """On rank 0, at any end. Fields that no checkpoint knows of are of no use."""
        if not self._checkpoints.exist():
            self._checkpoints.remove()

    def arrays(self) -> dict[str, Array]:
        mapped = fields.read_fields(self.output) or {}
        return {name: copied(values) for name, values in mapped.items()}


class CheckpointsOnly(OnDisk):
    """Its last checkpoint stays. That has all the numbers, and is small."""

    takes_fields = False

    def finish(self) -> None:
        try:
            self.save(dict)
        except InputError as error:
            self.warn(warning(f"{error}; a repeated command will solve this again"))
            return
        if self.world.rank == 0:
            self._checkpoints.previous.unlink(missing_ok=True)
