"""GNOM's output, which has the measured curve between an extrapolation and a table of p(r)."""

import re
from itertools import takewhile
from pathlib import Path

from hpcmedia.core.errors import InputError
from hpcmedia.io.tables.cells import Row
from hpcmedia.io.tables.sheet import Sheet

_HEADING = re.compile(r"S\W+J\W+EXP\W+ERROR\W+J\W+REG\W+I\W+REG")
_COLUMNS = 5


def measured_rows(rows: list[Row]) -> list[Row] | None:
    """Those of the last fit, and all comments; None for another program's file."""
    starts = [index for index, row in enumerate(rows) if _HEADING.search(row.text)]
    if not starts:
        return None
    below = (row for row in rows[starts[-1] + 1 :] if not row.comment)
    table = list(takewhile(lambda row: row.numeric_columns, below))
    # Below the first measured q, a row has only S and I REG.
    first = next((row.line for row in table if len(row.numeric_columns) == _COLUMNS), 0)
    kept = {row.line for row in table if row.line >= first}
    return [row for row in rows if row.comment or row.line in kept]


def refuse_if_smeared(path: Path, sheet: Sheet) -> None:
    """J REG is the fit as the instrument sees it, and I REG the same without smearing."""
    seen, ideal = sheet.column(3), sheet.column(4)
    if sheet.columns.y != _COLUMNS - 1 and (abs(seen - ideal) > 0.05 * ideal)[ideal > 0].any():
        raise InputError(
            f"{path} is a fit by GNOM to a smeared curve; add a line such as '# slit length = "
            "0.117 1/A', or read GNOM's desmeared fit with --columns 1,5"
        )
