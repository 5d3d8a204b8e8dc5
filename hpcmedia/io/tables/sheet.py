"""The rows of data in a text file, however they were saved, and the text around them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.core.notes import detail
from hpcmedia.core.wording import listed
from hpcmedia.io.numerals import decimal_mark, is_integer, may_be_thousands
from hpcmedia.io.tables.body import find_body
from hpcmedia.io.tables.cells import Row, is_missing
from hpcmedia.io.tables.header import XYColumns
from hpcmedia.io.tables.row_pattern import commonest_pattern

_FEWEST_IN_A_BLOCK = 5
# Detector settings overlap in part. Blocks are rivals if half of each lies within the other, and
# they differ there by more than this share.
_DISAGREEMENT = 0.1


@dataclass(frozen=True, eq=False)
class Sheet:
    """points: x and y of each row. skipped: lines of numbers outside. masked: rows left out."""

    path: Path
    rows: list[Row]
    points: Floats
    columns: XYColumns
    outside: list[Row]
    skipped: list[int]
    masked: int

    @property
    def x_name(self) -> str:
        return self.columns.names[self.columns.x]

    @property
    def y_name(self) -> str:
        return self.columns.names[self.columns.y]

    @cached_property
    def remarks(self) -> str:
        asides = (row.aside for row in (*self.outside, *self.rows) if row.aside)
        return "\n".join((*(row.text for row in self.outside), *asides))

    @property
    def has_decimal_commas(self) -> bool:
        return any(decimal_mark(row.cell(self.columns.x)) == "," for row in self.rows)

    def notes(self, further: Mapping[str, int | None]) -> list[str]:
        """`further` are the columns that are used beside x and y, by what they hold."""
        uses = [f"column {at + 1} as {what}" for what, at in further.items() if at is not None]
        named = f" ({self.x_name}; {self.y_name})" if self.x_name else ""
        read = (
            f"{self.path.name}: {len(self.rows)} rows, lines {self.rows[0].line} to "
            f"{self.rows[-1].line}, columns {self.columns.x + 1} and {self.columns.y + 1}{named}"
        ) + f", with {listed(uses)}" * bool(uses)
        skipped = f"lines of numbers skipped as header or footer: {str(self.skipped)[1:-1]}"
        masked = f"rows left out as masked: {self.masked}"
        return [read, *[detail(skipped)] * bool(self.skipped), *[masked] * bool(self.masked)]

    def column(self, index: int) -> Floats:
        """NaN where a row has no number."""
        return np.array([row.value(index) for row in self.rows], dtype=float)

    def rival_blocks(self) -> list[slice]:
        """Curves written one after another, which sorting would interweave; or the whole."""
        x, y = np.clip(self.points.T, -1e100, 1e100)
        signs = np.sign(np.diff(x))
        restarts = np.flatnonzero(signs == -(np.sign(signs.sum()) or 1)) + 1
        blocks = [slice(a, b) for a, b in pairwise([0, *restarts, len(x)])]
        for a, b in pairwise(each for each in blocks if len(x[each]) >= _FEWEST_IN_A_BLOCK):
            in_a, in_b = ((x[s] >= x[t].min()) & (x[s] <= x[t].max()) for s, t in ((b, a), (a, b)))
            if min(in_a.mean(), in_b.mean()) > 0.5 and len(blocks) <= len(x) / 10 + 1:
                order = np.argsort(x[a])
                first, second = np.interp(x[b][in_a], x[a][order], y[a][order]), y[b][in_a]
                if np.mean(np.abs(first - second) > _DISAGREEMENT * np.abs(second)) > 0.5:
                    return blocks
        return [slice(0, len(x))]


def sheet_of(path: Path, rows: list[Row], delimiter: str, chosen: str | None, masks: bool) -> Sheet:
    """What could be read in two ways is refused. `masks`: a row may have NaN for its value."""
    pattern = commonest_pattern(path, rows, delimiter)
    masked = {
        row.line
        for row in rows
        if masks and row.numeric_columns and len(row.cells) == pattern.cells
        if is_missing(row.cell(pattern.first)) or is_missing(row.cell(pattern.second))
    }
    rows = [row for row in rows if row.line not in masked]
    data, columns, skipped = find_body(path, rows, pattern, chosen, masks)
    if delimiter == ",":
        _check_commas(path, data)
    remarks = [row for row in rows if row.comment or not data[0].line <= row.line <= data[-1].line]
    points = _points(path, data, (columns.x, columns.y))
    return Sheet(path, data, points, columns, remarks, skipped, len(masked))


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


def _points(path: Path, rows: list[Row], used: tuple[int, int]) -> np.ndarray:
    """The values, with numerals such as 1,250 settled by the marks that the other ones use."""
    marks = {column: {decimal_mark(row.cell(column)) for row in rows} for column in used}
    in_file = set.union(*marks.values()) - {None}
    points = np.array([[row.value(column) for column in used] for row in rows], dtype=float)
    for side, column in enumerate(used):
        in_column = marks[column] - {None}
        for index, row in enumerate(rows):
            cell = row.cell(column)
            if not may_be_thousands(cell) or (in_column or in_file or {"."}) == {cell[-4]}:
                continue
            if len(in_file) != 1 or not _groups_thousands(rows, column):
                raise InputError(
                    f"{path}, line {row.line}: {cell!r} may be {points[index, side]:g} or "
                    f"{1000 * points[index, side]:g}; write the numbers with decimal points and "
                    "no thousands marks"
                )
            points[index, side] = round(1000 * points[index, side])
    return points


def _groups_thousands(rows: list[Row], column: int) -> bool:
    return any(row.cell(column).count(".") + row.cell(column).count(",") > 1 for row in rows)
