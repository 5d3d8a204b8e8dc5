"""Which two columns of a table hold the curve, and what its header calls them."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from hpcmedia.core.errors import InputError
from hpcmedia.io.tables.cells import Row

_END = r"(?![^\W_])"
_WAVENUMBER = re.compile(rf"(?:k|q|wave[ _]?(?:number|vector)){_END}")
_DISTANCE = re.compile(rf"(?:r|distance|lag){_END}")
_ORDINATE = re.compile(
    rf"(?:i|iq|intensity|chi|χ|s_?2|spectrum|spectral|density|autocovariance){_END}"
    r"(?![ _]?(?:err|dev|std|sd|sig|unc))"
)
_UNCERTAINTY = re.compile(rf"(?:d[iqk]|[iq]dev){_END}|.*(?:err|sigma|std|uncert|resolution)")
_UNIT = re.compile(r"(?<![^\W\d_])([nuμmcp]?m|A|Å|[Aa]ng(?:stroms?)?|microns?)(?![^\W\d_])")
# Column names may be followed by lines of units or rulers.
_HEADER_LINES = 3


@dataclass(frozen=True)
class Columns:
    """Indices of the curve's columns. `x_name` includes the unit, if the header gives one."""

    x: int
    y: int
    x_name: str = ""
    y_name: str = ""


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).lower().strip("<>|$\\ ")


def names_wavenumber(name: str) -> bool:
    return _WAVENUMBER.match(_folded(name)) is not None


def names_distance(name: str) -> bool:
    return _DISTANCE.match(_folded(name)) is not None


def unit_in(name: str) -> str | None:
    """The physical length or inverse length in a column's name, as in "q (1/nm)" or "r_um"."""
    plain = unicodedata.normalize("NFKC", name).replace("−", "-")
    match = _UNIT.search(plain, 1)
    if match is None:
        return None
    # "q / nm" and "r / nm" divide by the unit; a wavenumber's unit is an inverse in any case.
    return f"1/{match[1]}" if names_wavenumber(name) else match[1]


def names_abscissa(name: str) -> bool:
    return names_wavenumber(name) or names_distance(name)


def names_columns(row: Row) -> bool:
    named = [cell for cell in row.cells if cell]
    return len(named) >= 2 and not row.numeric_columns and any(map(names_abscissa, named[:2]))


def find_columns(path: Path, above: list[Row], rows: list[Row]) -> Columns:
    """The first two columns of numbers, unless the header or a row counter says otherwise."""
    numeric = rows[len(rows) // 2].numeric_columns
    names = _column_names(above[-_HEADER_LINES:], rows[len(rows) // 2])
    x_named = [c for c, name in names.items() if names_abscissa(name)]
    y_named = [c for c, name in names.items() if _ORDINATE.match(_folded(name))]
    counter = len(numeric) > 2 and _counts_rows(rows, numeric[0])
    x, y = numeric[:2]
    if x_named and y_named:
        x, y = x_named[0], y_named[0]
        # In "k, sample, chi_model" the second column is still the one that is meant.
        if x == numeric[0] and not _UNCERTAINTY.match(_folded(names[numeric[1]])):
            y = min(y, numeric[1])
    elif counter and (x_named[:1] == [y] or (names and not names[x])):
        x, y = numeric[1:3]
    elif counter and x not in x_named and _rises_with(rows, y, x):
        raise InputError(
            f"{path}, line {rows[0].line}: the first column may only number the rows; delete it, "
            "or name the columns in a header line (k, q or r for the first that matters)"
        )
    if _UNCERTAINTY.match(_folded(names.get(y, ""))):
        raise InputError(
            f"{path}: column {y + 1} is headed {names[y]!r}, an uncertainty; put the values in "
            "the second column"
        )
    return Columns(x, y, names.get(x, ""), names.get(y, ""))


def _column_names(candidates: list[Row], typical: Row) -> dict[int, str]:
    """Names by column, from the nearest line that has one for each column."""
    width = max(column for column, cell in enumerate(typical.cells) if cell) + 1
    headers = []
    for row in reversed(candidates):
        cells = list(row.cells)
        while len(cells) > width and not cells[-1]:
            cells.pop()
        # R, and pandas with spaces, give the row counter no name.
        if len(cells) == width - 1 >= 2 and typical.cells[0].isdigit():
            cells = [*cells, ""] if names_distance(cells[0]) else ["", *cells]
        if len(cells) >= width and not row.numeric_columns:
            headers.append(cells)
            if any(map(names_abscissa, cells)) and len(cells) == width:
                units = headers[-2] if len(headers) > 1 else [""] * width
                return {c: f"{cells[c]} {units[c]}".strip() for c in range(width)}
    exact = [cells for cells in headers if len(cells) == width]
    return dict(enumerate(exact[0])) if exact else {}


def _counts_rows(rows: list[Row], column: int) -> bool:
    counted = {row.cell(column) for row in rows}
    return len(counted) > 2 and any(
        counted == {str(n) for n in range(first, first + len(counted))} for first in (0, 1)
    )


def _rises_with(rows: list[Row], column: int, counter: int) -> bool:
    counted = sorted(rows, key=lambda row: row.value(counter) or 0.0)
    values = [row.value(column) or 0.0 for row in counted]
    return values == sorted(values)
