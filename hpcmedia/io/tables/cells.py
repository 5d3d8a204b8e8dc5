"""Splitting the lines of a text table into cells."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hpcmedia.core.errors import InputError
from hpcmedia.io.limits import LINE_CHARACTERS, TABLE_BYTES, TABLE_LINES
from hpcmedia.io.numerals import parse_number
from hpcmedia.io.text import read_text

# In order of preference, when several split the file equally well. A space is any run of blanks.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLED_LINES = 500
_SPREADSHEET_ERROR = r"#(?:N/A|NV|DIV/0|VALUE|WERT|NUM|REF|NAME)"
_COMMENT = re.compile(rf"\s*\"?(?:(?!{_SPREADSHEET_ERROR})#+|%+|!+|//)")
_TRAILING_COMMENT = re.compile(rf"\s+(?:(?!{_SPREADSHEET_ERROR})#|!|//|%\s*\w).*|(?<=\d)#\s.*")
_MISSING = re.compile(
    rf"|[+-]?(?:nan|inf|infinity|∞|1\.#\w+)|n/?a|n\.a\.|null|none|[-–—?*#.]+|{_SPREADSHEET_ERROR}.?",
    re.IGNORECASE,
)
# In fixed-width output a minus sign can take the place of the only space.
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d*\.\d)")
# A spreadsheet takes a row of numbers and blanks for one cell. It may quote that, or add another.
_ONE_CELL = re.compile(r'^"([\d\s.eE+-]+)"$')
_LAST_SEPARATOR = re.compile(r"(?<=\d)[,;]+(?=[^\d,;]*$)")
# Keeps "q (1/A)" and "I [a. u.]" whole.
_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: ?[(\[][^()\[\]]*[)\]])?')
_NO_BREAK_SPACE = re.compile(r"(?<!\d)\xa0|\xa0(?!\d{3}(?!\d))")


@dataclass(frozen=True)
class Row:
    """A line that is not blank. `values` has None for text, and throughout a comment.

    aside: a comment at the end of the line, which `text` lacks.
    """

    line: int
    cells: tuple[str, ...]
    values: tuple[float | None, ...]
    comment: bool
    text: str
    aside: str = ""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def value(self, column: int) -> float | None:
        return self.values[column] if column < len(self.values) else None

    @cached_property
    def numeric_columns(self) -> tuple[int, ...]:
        return tuple(column for column, value in enumerate(self.values) if value is not None)

    def __str__(self) -> str:
        return repr(" ".join(self.cells).strip()[:60])


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or is some program's way to say that it has no finite value."""
    return _MISSING.fullmatch(cell) is not None


def read_rows(path: Path) -> tuple[list[Row], str]:
    """The rows, and the delimiter under which most lines hold several numbers."""
    content = read_text(path, TABLE_BYTES).content
    if content.count("\n") > TABLE_LINES:
        raise InputError(f"{path} has more than {TABLE_LINES} lines, the limit; bin the data")
    lines = [(n, line) for n, line in enumerate(content.split("\n"), 1) if line.strip()]
    for number, line in lines:
        if len(line) > LINE_CHARACTERS:
            raise InputError(
                f"{path}, line {number}: more than {LINE_CHARACTERS} characters, the limit; "
                "write one point per line"
            )
    sample = lines[:: len(lines) // _SAMPLED_LINES + 1]
    delimiter = max(_DELIMITERS, key=lambda candidate: _score(sample, candidate))
    rows = (_split(number, line, delimiter) for number, line in lines)
    return [row for row in rows if any(row.cells)], delimiter


def _score(lines: Iterable[tuple[int, str]], delimiter: str) -> int:
    rows = (_split(number, line, delimiter) for number, line in lines)
    # Split at the wrong mark, "0,1,2;0,5" also yields numbers, but with wreckage between them.
    return sum(
        len(row.numeric_columns) >= 2 and not any(map(_is_wreckage, row.cells, row.values))
        for row in rows
    ) * 2 + (delimiter in "".join(line for _, line in lines))


def _is_wreckage(cell: str, value: float | None) -> bool:
    return value is None and bool(re.fullmatch(r"[\d.,eEdD+-]+[\s;|]+[\d.,eEdD+\s;|-]+", cell))


def _split(number: int, line: str, delimiter: str) -> Row:
    comment = _COMMENT.match(line)
    aside = "" if comment else "".join(_TRAILING_COMMENT.findall(line))
    line = line[comment.end() :] if comment else line.removesuffix(aside)
    if delimiter == " ":
        plain = _LAST_SEPARATOR.sub(" ", _ONE_CELL.sub(r"\1", line))
        cells = _WORD.findall(_RUN_TOGETHER.sub(" ", _NO_BREAK_SPACE.sub(" ", plain)))
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip().lstrip("=").strip("\"'").strip() for cell in cells]
    is_comment = bool(comment) or (delimiter != ";" and line.lstrip().startswith(";"))
    values = tuple(None if is_comment else parse_number(cell) for cell in cells)
    return Row(number, tuple(cells), values, is_comment, line, aside)
