"""The tables of an analysis by label, one CSV file each."""

import csv
from pathlib import Path
from typing import Any

from hpcmedia.analysis.analysis_tree import AXES, Analysis, find, length_power
from hpcmedia.io.atomic import replacing

_OF_A_LABEL = {
    "fraction": "fraction",
    "specific_surface": "specific_surface",
    "clusters": "clusters.count",
    "largest_fraction": "clusters.largest_fraction",
    "percolating_fraction": "clusters.percolating_fraction",
    **{f"percolates_{axis}": f"clusters.percolates.{axis}" for axis in AXES},
}
# The columns that name a row; and each quantity, with its key below the row's.
_TABLES = {
    "labels": (["label"], _OF_A_LABEL),
    "interfaces": (["label_1", "label_2"], {"area": ""}),
    "triple_lines": (["label_1", "label_2", "label_3"], {"length": ""}),
}


def write_labels(analysis: Analysis, folder: Path) -> None:
    """Voxel units come first, then standard errors and SI values."""
    for name, (naming, quantities) in _TABLES.items():
        columns = _columns(analysis, name, quantities)
        with (
            replacing(folder / f"{name}.csv") as temporary,
            temporary.open("w", newline="", encoding="ascii") as file,
        ):
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow([*naming, *columns])
            for row, *cells in zip(analysis[name], *columns.values(), strict=True):
                writer.writerow([*row.split(","), *cells])


def _columns(analysis: Analysis, name: str, quantities: dict[str, str]) -> dict[str, list[Any]]:
    def column(tree: Analysis, key: str) -> list[Any]:
        return [find(row, key) if key else row for row in tree[name].values()]

    def per(unit: str, key: str) -> str:
        return {0: "", -1: f"_per_{unit}", -2: f"_per_{unit}2"}[length_power(f"{name}.{key}")]

    columns = {head + per("voxel", key): column(analysis, key) for head, key in quantities.items()}
    for head, key in quantities.items():
        if "standard_error" in analysis and not head.startswith("percolates"):
            columns[f"{head}_standard_error"] = column(analysis["standard_error"], key)
    for head, key in quantities.items():
        if analysis["physical"] is not None and per("m", key):
            columns[head + per("m", key)] = column(analysis["physical"], key)
    return columns
