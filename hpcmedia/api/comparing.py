"""The public `compare`: two media or scans side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hpcmedia.analysis.analysis_tree import AXES, Analysis
from hpcmedia.analysis.comparison import NAMES, describe, side_by_side
from hpcmedia.core import checks
from hpcmedia.core.errors import InputError, naming_keywords, warn_of
from hpcmedia.core.units import to_metres
from hpcmedia.io.hdf5 import is_run_file
from hpcmedia.io.images.samples import Sample, read_sample
from hpcmedia.parallel.threads import count
from hpcmedia.run.dealing import Dealer, check_room, led_by_rank_zero

if TYPE_CHECKING:
    from hpcmedia.records.result import Result

# At the peak, which is χ(r) of a scan with a mask.
_BYTES_PER_VOXEL = 32
_SOLVED = ("tortuosity", "permeability")


@naming_keywords()
def compare(
    a: "str | PathLike[str] | np.ndarray | Result",
    b: "str | PathLike[str] | np.ndarray | Result",
    output: str | PathLike[str] | None = None,
    *,
    solve: bool = False,
    voxel_size: str | float | None = None,
    only: str | None = None,
    periodic: bool | None = None,
    pore: float | None = None,
    phase: float | None = None,
    threshold: float | None = None,
    outside: float | None = None,
    crop: str | None = None,
    shape: str | Sequence[int] | None = None,
    dtype: str | None = None,
    comm: Any = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Set two media or scans side by side, and say where they differ by much.

    Parameters
    ----------
    a, b : path, Result or ndarray
        Volumes or slices of any shapes. `a` is the reference, such as a twin's scan.
    output : path, optional
        A picture of their slices and curves, whose extension sets the format. An existing one is
        replaced.
    solve : bool
        Also solve for the tortuosity and permeability of each.
    voxel_size : str or float, optional
        Text such as "2nm", or metres, for whichever records none.
    only : {"a", "b"}, optional
        The one that the keywords below describe. By default they describe both, but not a result
        that is compared with an image.
    periodic, pore, phase, threshold, outside, crop, shape, dtype : optional
        How to read an image, as for `analyze`.
    comm, threads : optional
        As for `analyze`.

    Returns
    -------
    dict
        What `--json` prints: "a" and "b" in voxel units, the "ratio" of b to a, the large
        "differences" in words, and "notes". docs/properties.md lists the keys.

    Examples
    --------
    >>> import numpy as np, hpcmedia
    >>> layers = np.zeros((16, 16, 16), np.uint8)
    >>> layers[:4] = 1
    >>> hpcmedia.compare(layers, layers.T)["differences"][0]
    'the pores span A along x, but not B'
    """
    reading: dict[str, Any] = {"pore": pore, "phase": phase, "threshold": threshold, "crop": crop}
    reading |= {"outside": outside, "shape": shape, "dtype": dtype, "periodic": periodic}

    def act(dealer: Dealer) -> dict[str, Any]:
        size = to_metres(voxel_size)
        if output is not None:
            from hpcmedia.api.plotting import check_picture

            check_picture(Path(checks.path("--output", output)), [a, b])
        sides = [
            _Side(name, source, reading if described else {}, size)
            for name, source, described in zip(NAMES, (a, b), _described(a, b, only), strict=True)
        ]
        for side in sides:
            warn_of(side.sample.notes)
        in_plane = sides[0].sample.medium.ndim != sides[1].sample.medium.ndim
        if solve and in_plane:
            raise InputError("flow in a slice says nothing of flow in a volume; leave out --solve")
        measure = partial(_Side.measure, solve=solve, in_plane=in_plane)
        found, notes = zip(*dealer.deal(measure, sides, files=[a, b]), strict=True)
        comparison = side_by_side(*found)
        comparison["notes"][:0] = notes[0] + notes[1]
        if output is not None:
            from hpcmedia.api.plotting import save_picture
            from hpcmedia.plots.comparison import plot_comparison

            labels = [side.sample.labelled() for side in sides]
            save_picture(plot_comparison(comparison, labels), Path(output))
        return comparison

    return led_by_rank_zero(comm, threads, act, tell=True)


@dataclass
class _Side:
    name: str
    source: Any
    reading: dict[str, Any]
    voxel_size: float | None

    @cached_property
    def sample(self) -> Sample:
        return _read(self.source, self.reading, self.voxel_size)

    def __getstate__(self) -> dict[str, Any]:
        """Another rank reads the file for itself."""
        return {name: value for name, value in vars(self).items() if name != "sample"}

    def measure(self, solve: bool, in_plane: bool) -> tuple[Analysis, list[str]]:
        _check_room(sample := self.sample)
        solved, remarks = _solved(sample) if solve else ({}, [])
        found = describe(sample.medium, sample.periodic, sample.mask, in_plane=in_plane)
        found |= {key: solved.get(key, dict.fromkeys(AXES)) for key in _SOLVED}
        read = () if sample.settings else sample.notes[1:]
        notes = [f"{self.name}: {note.removeprefix('warning: ')}" for note in (*read, *remarks)]
        return {"source": sample.name} | found | {"voxel_size": sample.voxel_size}, notes


def _described(a: Any, b: Any, only: str | None) -> list[bool]:
    """A scan's threshold or shape would be wrong for its twin."""
    if only is not None:
        chosen = checks.one_of(("a", "b"))("--only", str(only).lower())
        return [chosen == "a", chosen == "b"]
    images = [
        not (
            is_run_file(Path(each)) if isinstance(each, str | PathLike) else hasattr(each, "error")
        )
        for each in (a, b)
    ]
    return images if any(images) else [True, True]


def _read(source: Any, reading: dict[str, Any], voxel_size: float | None) -> Sample:
    try:
        sample = read_sample(source, **reading, periodic_arrays=True)
    except InputError as error:
        given = any(value is not None for value in reading.values())
        if not given or (isinstance(source, str | PathLike) and not Path(source).exists()):
            raise
        raise InputError(f"{error} (to describe just one of the two, add --only)") from None
    _check_room(sample)
    return replace(sample, voxel_size=sample.voxel_size or voxel_size)


def _check_room(sample: Sample) -> None:
    check_room(f"comparing {sample.name}", _BYTES_PER_VOXEL * sample.medium.size)


def _solved(sample: Sample) -> tuple[Analysis, list[str]]:
    from hpcmedia.api.solving import solve

    voxels = sample.medium
    if sample.mask is not None:
        voxels = np.ma.masked_array(voxels, ~sample.mask)
    solution = solve(voxels, periodic=sample.periodic, threads=count())
    # The first notes tell how the array above was read.
    read = read_sample(voxels, periodic=sample.periodic).notes
    return solution, [note for note in solution["notes"] if note not in read]
