"""The curves of an analysis, one CSV file each."""

import csv
from pathlib import Path

from hpcmedia.analysis.analysis_tree import CURVES, Analysis, dimensions_of, length_power
from hpcmedia.core.errors import InputError
from hpcmedia.io.atomic import check_writable, replacing


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"cannot write curves into {folder}: it is a file, not a folder") from None
    except OSError as error:
        raise InputError(f"cannot create the folder {folder}: {error.strerror}") from None
    for name in CURVES:
        check_writable(folder / f"{name}.csv")


def write_curves(analysis: Analysis, folder: Path) -> None:
    """Voxel units come first, then standard errors and SI values. Empty rows are left out."""
    prepare_folder(folder)
    for name in CURVES:
        if analysis.get(name) is None:
            continue
        columns = _columns(analysis, name)
        rows = zip(*columns.values(), strict=True)
        with (
            replacing(folder / f"{name}.csv") as temporary,
            temporary.open("w", newline="", encoding="ascii") as file,
        ):
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(columns)
            writer.writerows(
                row
                for row in rows
                if any(cell is not None for cell in row[1 : len(analysis[name])])
            )


def _columns(analysis: Analysis, name: str) -> dict[str, list[float | None]]:
    keys = list(analysis[name])
    powers = {key: length_power(key, dimensions_of(analysis)) for key in keys}
    columns = {_heading(key, powers[key], "voxel"): analysis[name][key] for key in keys}
    if "standard_error" in analysis:
        errors = analysis["standard_error"][name]
        columns |= {f"{key}_standard_error": errors[key] for key in keys[1:]}
    if analysis["physical"] is not None:
        physical = analysis["physical"][name]
        columns |= {_heading(key, powers[key], "m"): physical[key] for key in keys if powers[key]}
    return columns


def _heading(key: str, power: int, unit: str) -> str:
    if not power:
        return key
    return f"{key}_per_{unit}" if power == -1 else f"{key}_{unit}{power if power > 1 else ''}"
