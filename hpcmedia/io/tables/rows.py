"""Flat rows as one CSV file."""

import csv
from collections.abc import Sequence
from pathlib import Path

from hpcmedia.core.errors import InputError
from hpcmedia.io.atomic import check_writable, replacing
from hpcmedia.reports.reported import Row


def check_table(path: Path) -> None:
    """In `--csv *.h5`, the first of the files would be taken for the table."""
    check_writable(path)
    if path.suffix.lower() != ".csv" and path.exists():
        with path.open("rb") as file:
            if file.read(7) not in (b"", b"source,"):
                raise InputError(f"{path} exists, and is no table; give a name, as in --csv k.csv")


def write_rows(rows: Sequence[Row], path: Path) -> None:
    with (
        replacing(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
