"""Reading a curve from text columns, however they were saved."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.io.numerals import decimal_mark, is_integer, may_be_thousands
from hpcmedia.io.tables.body import Body, find_body
from hpcmedia.io.tables.cells import Row, read_rows
from hpcmedia.io.tables.table import Table, ordered_table


def read_table(path: Path) -> Table:
    """The file's curve. What could be read in two ways is refused, with its line."""
    rows, delimiter = read_rows(path)
    body = find_body(path, rows, delimiter)
    columns = body.columns
    if delimiter == ",":
        _check_commas(path, body.rows)
    points = _points(path, body)
    lines = np.array([row.line for row in body.rows])
    _check_one_curve(path, points[:, 0], lines)
    named = f" ({columns.x_name}; {columns.y_name})" if columns.x_name else ""
    notes = [
        f"{path.name}: {len(lines)} rows, lines {lines[0]} to {lines[-1]}, "
        f"columns {columns.x + 1} and {columns.y + 1}{named}"
    ]
    if body.skipped:
        listed = ", ".join(map(str, body.skipped))
        notes.append(f"lines of numbers skipped as header or footer: {listed}")
    return ordered_table(points, f"{path}, line", lines, (columns.x_name, columns.y_name), notes)


def _check_commas(path: Path, rows: list[Row]) -> None:
    """Refuse "0,1,2,5", where commas may both separate the columns and mark the decimals."""
    if any("." in cell or "," in cell for row in rows for cell in _numerals(row)):
        return
    for row in rows:
        numerals = _numerals(row)
        splits = (is_integer(a) and b[0].isdigit() for a, b in pairwise(numerals))
        if len(numerals) > 2 and any(splits):
            raise InputError(
                f"{path}, line {row.line}: in {','.join(row.cells)[:60]!r} a comma may be a "
                "decimal mark or a separator; save with semicolons, tabs or decimal points"
            )


def _numerals(row: Row) -> list[str]:
    return [row.cells[column] for column in row.numeric_columns]


def _points(path: Path, body: Body) -> np.ndarray:
    """The values, with numerals such as 1,250 settled by the marks that the other ones use."""
    used = (body.columns.x, body.columns.y)
    marks = {column: {decimal_mark(row.cell(column)) for row in body.rows} for column in used}
    in_file = set.union(*marks.values()) - {None}
    points = np.array([[row.value(column) for column in used] for row in body.rows], dtype=float)
    for side, column in enumerate(used):
        in_column = marks[column] - {None}
        for index, row in enumerate(body.rows):
            cell = row.cell(column)
            if not may_be_thousands(cell) or (in_column or in_file or {"."}) == {cell[-4]}:
                continue
            if len(in_file) != 1 or not _groups_thousands(body.rows, column):
                raise InputError(
                    f"{path}, line {row.line}: {cell!r} may be {points[index, side]:g} or "
                    f"{1000 * points[index, side]:g}; write the numbers with decimal points and "
                    "no thousands marks"
                )
            points[index, side] = round(1000 * points[index, side])
    return points


def _groups_thousands(rows: list[Row], column: int) -> bool:
    return any(row.cell(column).count(".") + row.cell(column).count(",") > 1 for row in rows)


def _check_one_curve(path: Path, x: np.ndarray, lines: np.ndarray) -> None:
    """Refuse curves written one after another: sorting would weave them into a zigzag."""
    signs = np.sign(np.diff(x))
    restarts = np.flatnonzero(signs == -(np.sign(signs.sum()) or 1)) + 1
    if not 0 < len(restarts) <= len(x) / 10:
        return
    first, rest = x[: restarts[0]], x[restarts[0] :]
    new = np.setdiff1d(rest, first)
    woven = np.count_nonzero((new > first.min()) & (new < first.max()))
    spanned = np.count_nonzero((first > rest.min()) & (first < rest.max()))
    if woven > max(len(rest) / 2, 4) and spanned > max(len(first) / 2, 4):
        raise InputError(
            f"{path}, line {lines[restarts[0]]}: a second curve seems to start here; keep one "
            "curve in the file, or sort the rows if they belong together"
        )
