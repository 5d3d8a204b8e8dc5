"""Telling the data of a text table from its titles, instrument header and footer.

The data is the longest run of rows with the same layout. A line outside it is skipped only if it
cannot be a point of the same curve; a line that might be one stops the reading.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from hpcmedia.errors import InputError
from hpcmedia.io.cells import Row, is_missing
from hpcmedia.io.numerals import is_integer
from hpcmedia.io.table_header import Columns, find_columns, names_columns
from hpcmedia.io.table_trend import Trend

_MOST_NUMERIC_HEADER_LINES = 12
# So many rows in order are a table of their own.
_SECOND_TABLE_ROWS = 5
_CURE = "correct it, or put # before it if it is not data"


@dataclass(frozen=True)
class Body:
    """The rows of data, and the lines of numbers that were skipped as header or footer."""

    rows: list[Row]
    columns: Columns
    skipped: list[int]


@dataclass(frozen=True)
class _Layout:
    """What the rows of data have in common."""

    first: int
    second: int
    numbers: int
    cells: int
    delimiter: str

    def matches(self, row: Row) -> bool:
        numeric = row.numeric_columns
        if numeric[:2] != (self.first, self.second):
            return False
        # Between blanks or commas, a lost or split value would shift the columns unnoticed.
        shifts = self.delimiter in " ,"
        return not shifts or len(numeric) == self.numbers or len(row.cells) == self.cells


def find_body(path: Path, rows: list[Row], delimiter: str) -> Body:
    layout = _commonest_layout(path, rows, delimiter)
    lines = _without_repeated_headers([row for row in rows if not row.comment])
    runs = [list(run) for matches, run in groupby(lines, layout.matches) if matches]
    run = max(reversed(runs), key=len)
    columns = find_columns(path, [row for row in rows if row.line < run[0].line], run)
    for row in run:
        if row.value(columns.x) is None or row.value(columns.y) is None:
            raise _fault(path, row, layout, columns)
    data = _trim(path, _trim(path, run, columns)[::-1], columns)[::-1]
    trend = Trend(data, columns)
    before = [row for row in reversed(lines) if row.line < run[0].line]
    after = [row for row in lines if row.line > run[-1].line]
    _check_outside(path, before, layout, trend, above=True)
    _check_outside(path, after, layout, trend, above=False)
    kept = {row.line for row in data}
    skipped = [row.line for row in lines if row.line not in kept and _only_numbers(row)]
    return Body(data, columns, skipped)


def _commonest_layout(path: Path, rows: list[Row], delimiter: str) -> _Layout:
    numeric = [(row.numeric_columns, len(row.cells)) for row in reversed(rows)]
    layouts = Counter((*at[:2], len(at), cells) for at, cells in numeric if len(at) >= 2)
    if not layouts:
        example = next((row for row in reversed(rows) if not row.comment), None)
        found = f"; line {example.line} reads {example}" if example else ""
        raise InputError(f"{path} has no rows with two columns of numbers{found}")
    first, second, numbers, cells = layouts.most_common(1)[0][0]
    return _Layout(first, second, numbers, cells, delimiter)


def _without_repeated_headers(rows: list[Row]) -> list[Row]:
    """Printed pages and joined files repeat the column names."""
    header = next((row for row in rows if names_columns(row)), None)
    return [row for row in rows if header is None or row is header or row.cells != header.cells]


def _only_numbers(row: Row) -> bool:
    return len(row.numeric_columns) == sum(map(bool, row.cells))


def _only_integers(row: Row) -> bool:
    return all(is_integer(cell) for cell in row.cells if cell)


def _in_order_from(rows: list[Row], column: int) -> int:
    """The first index from which x only rises or only falls."""
    signs = np.sign(np.diff(np.array([row.value(column) for row in rows], float)))
    last_rise, last_fall = (np.flatnonzero(signs == sign).max(initial=-1) for sign in (1, -1))
    return int(min(last_rise, last_fall)) + 1


def _trim(path: Path, rows: list[Row], columns: Columns) -> list[Row]:
    """Drop leading lines that have the layout of data but are out of order and off its curve."""
    most = min(_MOST_NUMERIC_HEADER_LINES, len(rows) - _SECOND_TABLE_ROWS)
    if most < 1:
        return rows
    start = _in_order_from(rows[: 4 * most + _SECOND_TABLE_ROWS], columns.x)
    if start > most:
        start = 0
    strays, data = rows[:start], rows[start:]
    while strays and (joining := list(filter(Trend(data, columns).passes, strays))):
        strays, data = [row for row in strays if row not in joining], joining + data
    if len(strays) >= _SECOND_TABLE_ROWS and _in_order_from(strays, columns.x) == 0:
        return rows
    if len(strays) < start:
        return [row for row in rows if row not in strays]
    # A header can also be in order by chance.
    rest = Trend(rows[start + 1 :], columns)
    if not rest.passes(rows[start]) and (
        (_only_integers(rows[start]) and not any(map(_only_integers, rows[start + 1 :][:3])))
        or not rest.reaches(rows[start], steps=10 * len(rows))
    ):
        if rest.reaches(rows[start]):
            row = rows[start]
            raise InputError(
                f"{path}, line {row.line}: {row} is far off the curve and may be a header; "
                "put # before it, or if it is data write it with decimal points"
            )
        return _trim(path, rows[start + 1 :], columns)
    return rows[start:]


def _check_outside(
    path: Path, rows: list[Row], layout: _Layout, trend: Trend, *, above: bool
) -> None:
    """Refuse data among `rows`, which run outwards from the body."""
    columns = trend.columns
    alike = [row for row in rows if layout.matches(row) and row.value(columns.x) is not None]
    for start in range(len(alike) - _SECOND_TABLE_ROWS + 1):
        group = alike[start : start + _SECOND_TABLE_ROWS]
        distinct = all(a.cell(columns.x) != b.cell(columns.x) for a, b in pairwise(group))
        if distinct and _in_order_from(group, columns.x) == 0 and not _only_integers(group[2]):
            raise _fault(path, rows[0], layout, columns)
    for index, row in enumerate(rows):
        if above and names_columns(row):
            return
        if layout.matches(row):
            doubtful = trend.passes(row) and not (
                _only_integers(row) and row.cell(columns.y) == "0"
            )
        else:
            doubtful = index == 0 and _is_damaged_point(row, layout, trend)
        if doubtful:
            raise _fault(path, rows[0], layout, columns)


def _is_damaged_point(row: Row, layout: _Layout, trend: Trend) -> bool:
    x, y = row.cell(trend.columns.x), row.cell(trend.columns.y)
    if row.value(trend.columns.x) is None:
        mistyped = is_missing(x) or re.fullmatch(r"[\dOol]*[.,][\w.,+-]*", x)
        annotated = re.search(r"\d", x) and len(row.cells) == layout.cells
        # Between blanks, a word in front shifts the whole row.
        shifted = row.numeric_columns[:1] == (layout.first + 1,) and trend.passes(
            replace(row, values=row.values[1:])
        )
        return bool(mistyped or annotated or shifted) and row.value(trend.columns.y) is not None
    if _only_integers(row) and len(row.cells) != layout.cells:
        return False
    if len(row.numeric_columns) > layout.numbers + 1:
        return trend.passes(row)
    inside = trend.x[0] < (row.value(trend.columns.x) or 0) < trend.x[-1]
    worded = y[:1].isalpha() and not is_missing(y) and len(row.cells) != layout.cells
    return trend.passes(row) or (trend.reaches(row, 2) and not inside and not worded)


def _fault(path: Path, row: Row, layout: _Layout, columns: Columns) -> InputError:
    place = f"{path}, line {row.line}"
    if not row.numeric_columns and not all(map(is_missing, row.cells)):
        return InputError(
            f"{place}: {row} stands between rows of data; keep one table in the file, and put # "
            "before remarks"
        )
    for column in (columns.x, columns.y):
        if row.value(column) is None:
            cell = row.cell(column)
            problem = "has no finite value" if is_missing(cell) else "is not a number"
            shown = f" ({cell[:40]!r})" if cell else ""
            return InputError(f"{place}: column {column + 1} {problem}{shown}; {_CURE}")
    return InputError(
        f"{place}: {row} has {len(row.numeric_columns)} numbers where the other rows have "
        f"{layout.numbers}, so a value is missing or split; {_CURE}"
    )
