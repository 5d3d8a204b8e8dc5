"""Writing an analysis, or the rows of a solution, as CSV.

In an analysis, voxel units come first, then standard errors and SI values.
"""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from hpcmedia.analysis.analysis_tree import (
    AXES,
    CURVES,
    Analysis,
    dimensions_of,
    find,
    length_power,
)
from hpcmedia.core.errors import InputError
from hpcmedia.io.atomic import check_writable, replacing, trying_to
from hpcmedia.reports.reported import Row

_OF_A_LABEL = {
    "fraction": "fraction",
    "specific_surface": "specific_surface",
    "clusters": "clusters.count",
    "largest_fraction": "clusters.largest_fraction",
    "percolating_fraction": "clusters.percolating_fraction",
    **{f"percolates_{axis}": f"clusters.percolates.{axis}" for axis in AXES},
}
# The columns that name a row; and each quantity, with its key below the row's.
_BY_LABEL = {
    "labels": (["label"], _OF_A_LABEL),
    "interfaces": (["label_1", "label_2"], {"area": ""}),
    "triple_lines": (["label_1", "label_2", "label_3"], {"length": ""}),
}


def check_table(path: Path, force: bool) -> None:
    """In `--csv *.h5` the first file would be taken for the table, so `force` needs a .csv."""
    check_writable(path)
    is_csv = path.suffix.lower() == ".csv"
    if path.is_file() and not (force and is_csv):
        with path.open("rb") as file:
            if not re.fullmatch(rb"(source,.*,failure,warnings\s*)?", file.readline(2**16)):
                cure = "replace it with --force" if is_csv else "give a name, as in --csv k.csv"
                raise InputError(f"{path} exists, and is no table that solve wrote; {cure}")


def prepare_folder(folder: Path) -> None:
    with trying_to(f"create the folder {folder}"):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"cannot write curves into {folder}: it is a file, not a folder")
        folder.mkdir(parents=True, exist_ok=True)
    for name in CURVES:
        check_writable(folder / f"{name}.csv")


def write_rows(rows: Sequence[Row], path: Path) -> None:
    """All have the same keys, in the same order."""
    _write(path, rows[0], (row.values() for row in rows))


def write_analysis(analysis: Analysis, folder: Path) -> None:
    """One file for each curve or table. A curve's empty rows are left out."""
    prepare_folder(folder)
    for name in filter(analysis.get, CURVES):
        columns = _columns(analysis, name, {key: key for key in analysis[name]})
        columns.pop(f"{CURVES[name][0]}_standard_error", None)
        rows, own = zip(*columns.values(), strict=True), slice(1, len(analysis[name]))
        _write(folder / f"{name}.csv", columns, (row for row in rows if set(row[own]) != {None}))
    for name, (naming, keys) in _BY_LABEL.items() if "labels" in analysis else ():
        columns = _columns(analysis, name, keys)
        rows = zip(analysis[name], *columns.values(), strict=True)
        _write(folder / f"{name}.csv", [*naming, *columns], ([*n.split(","), *r] for n, *r in rows))


def _columns(analysis: Analysis, name: str, keys: dict[str, str]) -> dict[str, list[Any]]:
    """`keys` are those of the quantities, by the start of their headings."""

    def column(tree: Analysis, key: str) -> list[Any]:
        if name in CURVES:
            return tree[name][key]
        return [find(row, key) if key else row for row in tree[name].values()]

    def unit(length: str, key: str) -> str:
        power = length_power(f"{name}.{key}", dimensions_of(analysis))
        exponent = abs(power) if abs(power) > 1 else ""
        return f"{'_per' * (power < 0)}_{length}{exponent}" if power else ""

    columns = {head + unit("voxel", key): column(analysis, key) for head, key in keys.items()}
    for head, key in keys.items():
        if "standard_error" in analysis and not head.startswith("percolates"):
            columns[f"{head}_standard_error"] = column(analysis["standard_error"], key)
    for head, key in keys.items():
        if analysis["physical"] is not None and unit("m", key):
            columns[head + unit("m", key)] = column(analysis["physical"], key)
    return columns


def _write(path: Path, headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with (
        replacing(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        csv.writer(file, lineterminator="\n").writerows([headings, *rows])
