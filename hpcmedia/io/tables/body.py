"""Telling the data of a text table from its titles, instrument header and footer.

The data is the longest run of rows with the same pattern. A line outside it is skipped only if it
cannot be a point of the same curve; a line that might be one stops the reading.
"""

import re
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.io.numerals import is_integer
from hpcmedia.io.tables.cells import Row, is_missing
from hpcmedia.io.tables.header import XYColumns, find_columns, names_abscissa, names_columns
from hpcmedia.io.tables.row_pattern import RowPattern, explain_misfit

# A point continues the curve if it is within this many of its steps in x.
_STEPS = 4
# Noise may move a point by this share of its value.
_SCATTER = 0.3
_GROSS_FACTOR = 5.0
_STEEPEST = 5.0
_MOST_NUMERIC_HEADER_LINES = 12
# So many rows in order are a curve of their own.
_CURVE_ROWS = 5


def _direction(rows: list[Row], columns: XYColumns) -> int:
    """1 if x never falls, −1 if it never rises, 0 if it does both or neither."""
    x = [row.value(columns.x) or 0.0 for row in rows]
    return (x == sorted(x)) - (x == sorted(x, reverse=True))


class _Trend:
    """The points that are certainly data. They tell whether a doubtful line could be one too."""

    def __init__(self, rows: list[Row], columns: XYColumns) -> None:
        self.columns = columns
        points = np.array(list(map(columns.point, rows)), float)
        points = np.clip(points, -1e100, 1e100)
        self.x, kept = np.unique(points[:, 0], return_index=True)
        self.y = points[kept, 1]

    def reaches(self, row: Row, steps: float = _STEPS) -> bool:
        """Whether the row's x lies inside the curve's range, or just beyond an end."""
        x = row.value(self.columns.x)
        if x is None:
            return False
        if self.x[0] <= x <= self.x[-1] or x == 0:
            return True
        end = self.x[:3] if x < self.x[0] else self.x[::-1][:3]
        span = steps / max(len(end) - 1, 1)
        if abs(x - end[0]) <= span * np.ptp(end):
            return True
        return bool(min(x, *end) > 0 and abs(np.log(x / end[0])) <= span * np.ptp(np.log(end)))

    def may_lead_to(self, row: Row) -> bool:
        """Whether the curve could get to the row from its nearest point, across a gap."""
        x, y = row.value(self.columns.x) or 0.0, abs(row.value(self.columns.y) or 0.0)
        if x > _GROSS_FACTOR * self.x[-1]:
            return False
        near = np.argsort(np.abs(self.x - x))[:3]
        x0, y0 = float(self.x[near[0]]), abs(float(self.y[near[0]]))
        if y <= _GROSS_FACTOR * y0 and y0 <= _GROSS_FACTOR * y:
            return True
        # Beyond that, only by going on as it has gone, no faster than a steep power law.
        onwards = y != 0 and (y > y0) == (np.median(abs(self.y[near])) > np.median(abs(self.y)))
        if not onwards or min(x, x0, y0) <= 0:
            return bool(onwards)
        return bool(abs(np.log(y / y0)) <= np.log(_GROSS_FACTOR) + _STEEPEST * abs(np.log(x / x0)))

    def passes(self, row: Row) -> bool:
        """Whether the row's y is also about what the two nearest points suggest."""
        x, y = self.columns.point(row)
        if x is None or y is None or not self.reaches(row):
            return False
        if len(self.x) == 1:
            return True
        right = int(np.clip(np.searchsorted(self.x, x), 1, len(self.x) - 1))
        (x0, x1), (y0, y1) = self.x[right - 1 : right + 1], self.y[right - 1 : right + 1]
        along = float(np.clip((x - x0) / (x1 - x0), -_STEPS, _STEPS))
        expected = [y0 if along < 0.5 else y1, y0 + along * (y1 - y0)]
        if min(y0, y1) > 1e-30 * max(y0, y1) > 0:
            expected.append(y0 * (y1 / y0) ** along)
        margin = abs(y1 - y0) / 2 + _SCATTER * abs(expected[0])
        return bool(min(expected) - margin <= y <= max(expected) + margin)


def find_body(
    path: Path, rows: list[Row], pattern: RowPattern, chosen: str | None, masks: bool
) -> tuple[list[Row], XYColumns, list[int]]:
    """The rows of data, their columns, and the lines of numbers skipped as header or footer."""
    lines = _without_repeated_headers([row for row in rows if not row.comment])
    runs = [list(run) for matches, run in groupby(lines, pattern.matches) if matches]
    run = max(reversed(runs), key=len)
    columns = find_columns(path, [row for row in rows if row.line < run[0].line], run, chosen)
    run = [row for row in run if not (masks and is_missing(row.cell(columns.y)))] or run
    for row in run:
        if None in columns.point(row):
            raise explain_misfit(path, row, pattern, columns)
    data = _trim(_trim(run, columns)[::-1], columns)[::-1]
    before = [row for row in reversed(lines) if row.line < run[0].line]
    after = [row for row in lines if row.line > run[-1].line]
    trend = _Trend(data, columns)
    if not _is_named_header(before, pattern):
        _check_outside(path, before, pattern, trend)
    _check_outside(path, after, pattern, trend)
    # A measured curve may start anywhere, in a beamstop's shadow for one.
    if chosen is None and (not masks or _only_integers(data[0])):
        _check_first_row(path, data, columns)
    kept = {row.line for row in data}
    skipped = [row.line for row in lines if row.line not in kept and _only_numbers(row)]
    return data, columns, skipped


def _without_repeated_headers(rows: list[Row]) -> list[Row]:
    """Printed pages and joined files repeat the column names."""
    header = next((row for row in rows if names_columns(row)), None)
    return [row for row in rows if header is None or row is header or row.cells != header.cells]


def _only_numbers(row: Row) -> bool:
    return len(row.numeric_columns) == sum(map(bool, row.cells))


def _only_integers(row: Row) -> bool:
    return all(is_integer(row.cells[column]) for column in row.numeric_columns)


def _stands_out(row: Row, data: list[Row]) -> bool:
    """Counts and dates are whole numbers, and measurements seldom are."""
    return _only_integers(row) and sum(map(_only_integers, data[:_CURVE_ROWS])) <= 1


def _trim(rows: list[Row], columns: XYColumns) -> list[Row]:
    """Drop leading lines that have the pattern of data but do not belong to its curve."""
    start = max(0, min(_MOST_NUMERIC_HEADER_LINES, len(rows) - _CURVE_ROWS))
    while start > 0 and _leads_into(rows[start - 1], rows[start:], columns):
        start -= 1
    strays, data = rows[:start], rows[start:]
    # Rows that were merely moved or repeated join the curve, one after another.
    candidates = [row for row in strays if not _stands_out(row, data)]
    while candidates and (joining := list(filter(_Trend(data, columns).passes, candidates))):
        candidates, data = [row for row in candidates if row not in joining], joining + data
    if len(candidates) >= _CURVE_ROWS and _direction(candidates, columns):
        return rows
    return sorted(data, key=lambda row: row.line, reverse=rows[0].line > rows[-1].line)


def _leads_into(row: Row, data: list[Row], columns: XYColumns) -> bool:
    following = data[:_CURVE_ROWS]
    ordered = _direction(following, columns)
    if ordered and not _direction([row, *following], columns):
        return False
    trend = _Trend(following if ordered else data, columns)
    if _stands_out(row, data):
        return trend.reaches(row, 2)
    return trend.reaches(row) or trend.may_lead_to(row)


def _check_first_row(path: Path, rows: list[Row], columns: XYColumns) -> None:
    """With no column names above it, a first row far off a smooth curve may be a header."""
    if len(rows) <= _CURVE_ROWS or names_abscissa(columns.names[columns.x]):
        return
    first, rest = rows[0], _Trend(rows[1 : _CURVE_ROWS + 1], columns)
    x, y = columns.point(first)
    whole = _stands_out(first, rows[1:]) and y != rows[1].value(columns.y)
    # Whole numbers are natural only at x = 0, as in "0 1".
    if x == y == 0 or not rest.reaches(first) or (rest.passes(first) and not (whole and x)):
        return
    smooth = all(_Trend(rows[i + 1 : i + 3], columns).passes(rows[i]) for i in (1, 2, 3))
    gross = smooth and y != 0 and not rest.may_lead_to(first)
    if gross or whole:
        raise InputError(
            f"{path}, line {first.line}: {first} is unlike the next rows and may be a header; "
            f"put # before it, or if it is data give --columns {columns.x + 1},{columns.y + 1}"
        )


def _is_named_header(before: list[Row], pattern: RowPattern) -> bool:
    """Whether column names stand right above the data, with no table above them."""
    few = sum(map(pattern.matches, before)) <= _MOST_NUMERIC_HEADER_LINES
    return (
        few and bool(before) and names_columns(before[0]) and sum(map(names_columns, before)) == 1
    )


def _check_outside(path: Path, rows: list[Row], pattern: RowPattern, trend: _Trend) -> None:
    """Refuse data among `rows`, which run outwards from the body."""
    columns = trend.columns
    alike = [row for row in rows if pattern.matches(row) and not _only_integers(row)]
    groups = (alike[start : start + _CURVE_ROWS] for start in range(len(alike) - _CURVE_ROWS + 1))
    if (
        any(_direction(group, columns) for group in groups)
        or any(map(trend.passes, alike))
        or (rows and not pattern.matches(rows[0]) and _is_damaged_point(rows[0], pattern, trend))
    ):
        raise explain_misfit(path, rows[0], pattern, columns)


def _is_damaged_point(row: Row, pattern: RowPattern, trend: _Trend) -> bool:
    x, y = row.cell(trend.columns.x), row.cell(trend.columns.y)
    if row.value(trend.columns.x) is None:
        mistyped = is_missing(x) or re.fullmatch(r"[\dOol]*[.,][\w.,+-]*", x)
        annotated = re.search(r"\d", x) and len(row.cells) == pattern.cells
        # Between blanks, a word in front shifts the whole row.
        shifted = row.numeric_columns[:1] == (pattern.first + 1,) and trend.passes(
            replace(row, values=row.values[1:])
        )
        return bool(mistyped or annotated or shifted) and row.value(trend.columns.y) is not None
    if _only_numbers(row) and _only_integers(row) and len(row.cells) != pattern.cells:
        return False
    if len(row.numeric_columns) > pattern.numbers + 1:
        return trend.passes(row)
    inside = trend.x[0] < (row.value(trend.columns.x) or 0) < trend.x[-1]
    worded = re.match(r"[^\W\d]|\(", y) and not is_missing(y) and len(row.cells) != pattern.cells
    return trend.passes(row) or (trend.reaches(row, 2) and not inside and not worded)
