"""Which two columns of a table hold the curve, and what its header calls them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hpcmedia.core.errors import InputError
from hpcmedia.io.tables.cells import Row

_END = r"(?![^\W_])"
_WAVENUMBER = re.compile(rf"(?:k|q|wave[ _]?(?:number|vector)){_END}")
_DISTANCE = re.compile(rf"(?:r|distance|lag){_END}")
_TWO_THETA = re.compile(rf"(?:(?:2|two)[ _-]?(?:theta|θ)|tth){_END}")
_ANGULAR = re.compile(rf"{_TWO_THETA.pattern}|[ds]{_END}")
_MAY_BE_ABSCISSA = re.compile(rf"(?:[dsxθ]|theta|angle){_END}")
# "Intensity vs q" is a title, however many columns there are.
_TITLE = re.compile(r" = |\s(?:vs\.?|versus|against)\s", re.IGNORECASE)
_VALUES = r"(?:i|iq|intensity|chi|χ|s_?2|spectrum|spectral|density|autocovariance|probability)"
_ORDINATE = re.compile(_VALUES + _END)
_ASIDE = re.compile(
    rf"(?:d[iqk]|[iq]dev|sd){_END}|(?:.*[\W_]|.?)(?:err|sig(?!n)|std|dev|unc(?!o)|resolution)"
    rf"|(?:{_VALUES}[ _]?)?(?:background|bkg|bg|buffer|noise){_END}(?!.*(?:sub|corr))"
)
_CALCULATED = re.compile(r".*(?:model|fit|theory|calc)")
# Column names may be followed by lines of units or rulers.
_HEADER_LINES = 3


@dataclass(frozen=True)
class XYColumns:
    """Indices of the curve's columns, and every column's name, with its unit if it has one."""

    x: int
    y: int
    names: tuple[str, ...]
    error: int | None = None

    def point(self, row: Row) -> tuple[float | None, float | None]:
        return row.value(self.x), row.value(self.y)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).lower().strip("<>|$\\ ")


def names_wavenumber(name: str) -> bool:
    return _WAVENUMBER.match(_folded(name)) is not None


def names_distance(name: str) -> bool:
    return _DISTANCE.match(_folded(name)) is not None


def names_abscissa(name: str) -> bool:
    return any(kind.match(_folded(name)) for kind in (_WAVENUMBER, _DISTANCE))


def names_columns(row: Row) -> bool:
    named = [cell for cell in row.cells if cell]
    return len(named) >= 2 and not row.numeric_columns and any(map(names_abscissa, named[:2]))


def find_columns(path: Path, above: list[Row], rows: list[Row], chosen: str | None) -> XYColumns:
    """The first two columns of numbers, unless the user, the header or a counter says otherwise."""
    typical = rows[len(rows) // 2]
    numeric, names = typical.numeric_columns, _column_names(above[-_HEADER_LINES:], typical)
    if chosen is not None:
        x, y, *error = _chosen_columns(path, chosen, names, numeric)
        return XYColumns(x, y, names, *error)
    x = _abscissa(names, numeric)
    if len(numeric) > 2 and _counts_rows(rows, x) and not names_abscissa(names[x]):
        if any(names) and not names[x]:
            x = numeric[1]
        elif _rises_with(rows, numeric[1], x):
            raise InputError(
                f"{path}, line {rows[0].line}: the first column may only number the rows; say "
                "which to read, as in --columns 2,3"
            )
    others = [c for c in numeric if c != x and not _ASIDE.match(_folded(names[c]))]
    measured = [c for c in others if not _CALCULATED.match(_folded(names[c]))] or others
    named = [c for c in measured if _ORDINATE.match(_folded(names[c]))]
    if not others:
        raise InputError(
            f"{path} has only an uncertainty or a background beside {names[x]!r}; if one of those "
            "holds the values, say so, as in --columns 1,2"
        )
    return XYColumns(x, (named or [c for c in measured if c > x] or measured)[0], names)


def _abscissa(names: tuple[str, ...], numeric: tuple[int, ...]) -> int:
    """A name such as d or s counts only if the first column is headed as something else."""
    named = [c for c in numeric if names_abscissa(names[c])]
    named += [c for c in numeric if _TWO_THETA.match(_folded(names[c]))]
    if any(kind.match(_folded(names[numeric[0]])) for kind in (_ORDINATE, _ASIDE)):
        named += [c for c in numeric if _MAY_BE_ABSCISSA.match(_folded(names[c]))]
    return named[0] if named else numeric[0]


def _column_names(candidates: list[Row], typical: Row) -> tuple[str, ...]:
    """Names by column, from the nearest line that has one for each column."""
    width = max(column for column, cell in enumerate(typical.cells) if cell) + 1
    headers = []
    for row in reversed(candidates):
        # "Columns: q I" has a label in front, and "d = 1 mm" is no header.
        cells = [] if _TITLE.search(row.text) else list(row.cells[row.cells[0].endswith(":") :])
        while len(cells) > width and not cells[-1]:
            cells.pop()
        # R, and pandas with spaces, give the row counter no name.
        if len(cells) == width - 1 >= 2 and typical.cells[0].isdigit():
            cells = [*cells, ""] if names_distance(cells[0]) else ["", *cells]
        if len(cells) >= width and not row.numeric_columns:
            headers.append(cells)
            named = any(names_abscissa(c) or _TWO_THETA.match(_folded(c)) for c in cells)
            named = named or bool(_ANGULAR.match(_folded(cells[0])))
            if named and len(cells) == width:
                units = headers[-2] if len(headers) > 1 else [""] * width
                return tuple(f"{cells[c]} {units[c]}".strip() for c in range(width))
    exact = [cells for cells in headers if len(cells) == width]
    return tuple(exact[0]) if exact else ("",) * width


def _counts_rows(rows: list[Row], column: int) -> bool:
    counted = {row.cell(column) for row in rows}
    return len(counted) > 2 and any(
        counted == {str(n) for n in range(first, first + len(counted))} for first in (0, 1)
    )


def _rises_with(rows: list[Row], column: int, counter: int) -> bool:
    counted = sorted(rows, key=lambda row: row.value(counter) or 0.0)
    values = [row.value(column) or 0.0 for row in counted]
    return values == sorted(values)


def _chosen_columns(
    path: Path, chosen: str, names: Sequence[str], numeric: Sequence[int]
) -> list[int]:
    """Indices from text such as "1,3" or "q,I,dI". A name may be given without its unit."""
    found = []
    for word in (part.strip().casefold() for part in chosen.split(",")):
        exact = [c for c in numeric if word in (str(c + 1), names[c].casefold())]
        bare = [c for c in numeric if word == re.split(r"\s*[(\[/ ]", names[c].casefold())[0]]
        found.append(exact or bare)
    indices = [each[0] for each in found if len(each) == 1]
    if not len(set(indices)) == len(found) in (2, 3):
        listed = "; ".join(f"{c + 1} {names[c]}".strip() for c in numeric[:20])
        raise InputError(
            f"--columns {chosen} must pick two or three different columns, as in 1,2,3; those with "
            f"numbers in {path} are: {listed}"
        )
    return indices
