"""Finding the slices of a volume in a folder, in natural order."""

import re
from collections.abc import Collection
from itertools import pairwise
from pathlib import Path

from hpcmedia.core.errors import InputError
from hpcmedia.io.limits import SLICES

_DIGITS = re.compile(r"([0-9]+)")


def list_slices(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """Slice 2 comes before slice 10. Strays and gaps, which would distort z, are refused."""
    paths = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in suffixes and not path.name.startswith(".") and not path.is_dir()
    ]
    if not paths:
        raise InputError(f"the folder {folder} holds no slices ({', '.join(suffixes)})")
    if len(paths) > SLICES:
        raise InputError(f"the folder {folder} has {len(paths)} slices; the limit is {SLICES}")
    paths.sort(key=lambda path: (_numbers(path), path.name.lower()))
    if any(_numbers(path) for path in paths):
        _check_series(folder, paths)
    return paths


def _numbers(path: Path) -> list[int]:
    return [int(digits) for digits in _DIGITS.findall(path.stem)]


def _check_series(folder: Path, paths: list[Path]) -> None:
    for before, after in pairwise(paths):
        same_words = len({_DIGITS.sub("0", path.stem.lower()) for path in (before, after)}) == 1
        if not same_words or _numbers(before) == _numbers(after):
            raise InputError(
                f"{before.name} and {after.name} in {folder} are not two slices of one series; "
                "keep only the slices in the folder"
            )
    counters = [c for c in zip(*map(_numbers, paths), strict=True) if len(set(c)) > 1]
    if not counters:
        return
    if len(set(counters[0])) < len(paths):
        raise InputError(
            f"more than one number changes in the file names in {folder}, from {paths[0].name} "
            f"to {paths[-1].name}; keep one series in the folder, numbered by one counter"
        )
    steps = [after - before for before, after in pairwise(counters[0])]
    if max(steps) > min(steps):
        gap = steps.index(max(steps))
        raise InputError(
            f"slices are missing in {folder} between {paths[gap].name} and {paths[gap + 1].name}; "
            "add them, or number the files evenly"
        )
