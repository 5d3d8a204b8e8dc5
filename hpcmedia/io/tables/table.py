"""A measured curve, in order of x, that still knows where each point came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.errors import InputError
from hpcmedia.io.limits import TABLE_LINES
from hpcmedia.io.tables.cells import read_rows
from hpcmedia.io.tables.sheet import sheet_of

_FEWEST_POINTS = 2
# Squares and fourth powers of the values must not overflow.
_LARGEST = 1e60


@dataclass(frozen=True, eq=False)
class Table:
    """Finite points with x ≥ 0 strictly rising.

    origin: a point's place is `f"{origin} {lines[i]}"`, such as "debye.csv, line 7".
    x_name, y_name: what the file calls the columns, if anything. remarks: its other text.
    """

    x: Floats
    y: Floats
    origin: str
    lines: Integers
    x_name: str = ""
    y_name: str = ""
    remarks: str = ""
    notes: tuple[str, ...] = ()

    def refuse_first(self, bad: np.ndarray, reason: str) -> None:
        if bad.any():
            first, count = int(bad.argmax()), np.count_nonzero(bad)
            raise InputError(
                f"{self.place(first)}: the value is {self.y[first]:g}, but {reason}; correct or "
                f"delete {'that row' if count == 1 else f'the {count} rows like it'}"
            )

    def place(self, index: int) -> str:
        return f"{self.origin} {self.lines[index]}"


def read_table(path: Path, columns: str | None = None) -> Table:
    sheet = sheet_of(path, *read_rows(path), columns, masks=False)
    lines = [row.line for row in sheet.rows]
    if len(blocks := sheet.rival_blocks()) > 1 and len(set(sheet.points[:, 0])) == len(lines):
        raise InputError(
            f"{path}, line {lines[blocks[1].start]}: a second curve seems to start here; keep one "
            "curve in the file, or sort the rows if they belong together"
        )
    table = _ordered(sheet.points, f"{path}, line", lines, sheet.notes({}))
    return replace(table, x_name=sheet.x_name, y_name=sheet.y_name, remarks=sheet.remarks)


def _ordered(points: Floats, origin: str, lines: ArrayLike, notes: Sequence[str] = ()) -> Table:
    """Sort rows of (x, y) and merge repeated ones. Two values at one x are refused."""
    lines = np.asarray(lines)
    for bad, problem in (
        (~(np.abs(points) < _LARGEST).all(axis=1), "has a value that is missing or out of range"),
        (points[:, 0] < 0, "starts with a negative wavenumber or distance"),
    ):
        if bad.any():
            x, y = points[bad.argmax()]
            raise InputError(
                f"{origin} {lines[bad.argmax()]}: ({x:g}, {y:g}) {problem}; correct or delete it"
            )
    order = np.argsort(points[:, 0], kind="stable")
    (x, y), lines = points[order].T, lines[order]
    repeated = np.diff(x, prepend=-1.0) == 0
    conflicts = np.flatnonzero(repeated & (y != np.roll(y, 1)))
    if conflicts.size:
        at = conflicts[0]
        raise InputError(
            f"{origin} {lines[at]}: the value at {x[at]:g} is {y[at]:.10g}, but "
            f"{origin.split()[-1]} {lines[at - 1]} gives {y[at - 1]:.10g}; keep one, or their mean"
        )
    if np.count_nonzero(~repeated) < _FEWEST_POINTS:
        raise InputError(f"{origin.rpartition(',')[0]} has fewer than {_FEWEST_POINTS} points")
    if repeated.any():
        notes = (*notes, f"{repeated.sum()} repeated rows were counted once")
    return Table(x[~repeated], y[~repeated], origin, lines[~repeated], notes=tuple(notes))


def table_from_array(array: ArrayLike) -> Table:
    if isinstance(array, np.ndarray) and np.iscomplexobj(array):
        raise InputError("a target array must be real")
    try:
        points: Floats = np.ma.filled(np.ma.asarray(array, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"a target array must hold numbers in two columns ({error})") from None
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(
            f"a target array must have two columns, not shape {points.shape}; "
            "build it with numpy.column_stack"
        )
    if len(points) > TABLE_LINES:
        raise InputError(f"the array has more than {TABLE_LINES} rows, the limit; bin the data")
    return _ordered(points, "the array, row", np.arange(len(points)))
