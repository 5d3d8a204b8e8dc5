"""Arrays that are not needed for a long while, kept in files without a name, and out of memory."""

import contextlib
import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from hpcmedia.core.arrays import Array


@dataclass(frozen=True)
class Spilled:
    """It stands in for the array: a slice of it is free, and numpy or pickle reads it in.

    A mapped array would not do, since all of it would become resident as a checkpoint is written.
    """

    file: IO[bytes]
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, part: slice) -> "Spilled":
        rows, rest = range(len(self))[part], self.shape[1:]
        offset = self.offset + rows.start * math.prod(rest) * self.dtype.itemsize
        return replace(self, offset=offset, shape=(len(rows), *rest))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        self.file.seek(self.offset)
        return np.asarray(np.fromfile(self.file, self.dtype, self.size).reshape(self.shape), dtype)

    def __reduce__(self) -> Any:
        return np.asarray, (np.asarray(self),)


class Spill(contextlib.ExitStack):
    """Its files are in a folder, or else in the system's temporary one, until it is closed."""

    def __init__(self, folder: Path | None) -> None:
        super().__init__()
        self._folder = folder

    def put(self, values: Array) -> Any:
        """What stands in for the array; or the array itself, if the disk has no room for it."""
        with contextlib.suppress(OSError), contextlib.ExitStack() as trial:
            file = trial.enter_context(tempfile.TemporaryFile(dir=self._folder))
            file.write(np.ascontiguousarray(values).data)
            file.flush()
            self.push(trial.pop_all())
            return Spilled(file, 0, values.shape, values.dtype)
        return values
