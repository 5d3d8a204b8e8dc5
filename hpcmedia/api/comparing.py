"""The public `compare`: two media or scans side by side."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

from hpcmedia.analysis.analysis_tree import AXES, Analysis, find
from hpcmedia.analysis.comparison import NAMES, describe, side_by_side
from hpcmedia.api.starting import Source
from hpcmedia.core import checks
from hpcmedia.core.caching import PickledBare
from hpcmedia.core.errors import HpcmediaWarning, InputError
from hpcmedia.core.keywords import naming_keywords
from hpcmedia.core.labels import label_name
from hpcmedia.core.notes import Note, warn_of
from hpcmedia.core.units import shortest_side, voxel_lengths
from hpcmedia.io.hdf5 import is_result, open_file, stored_labels
from hpcmedia.io.images.samples import Sample, read_sample
from hpcmedia.parallel.threads import count
from hpcmedia.records.image_options import ImageOptions
from hpcmedia.reports.comparison import Comparison
from hpcmedia.run.dealing import Dealer, check_room, led_by_rank_zero

# At the peak, which is χ(r) of a scan with a mask.
_BYTES_PER_VOXEL = 32
_SOLVED = ("tortuosity", "permeability", "smooth.tortuosity")


@naming_keywords()
def compare(
    a: Source,
    b: Source,
    output: str | PathLike[str] | None = None,
    *,
    solve: bool = False,
    voxel_size: str | float | Sequence[float] | None = None,
    only: str | None = None,
    periodic: bool | None = None,
    dimensions: int | None = None,
    pore: float | Sequence[float] | str | None = None,
    phase: float | Sequence[float] | str | None = None,
    threshold: float | None = None,
    outside: float | str | None = None,
    crop: str | None = None,
    shape: str | Sequence[int] | None = None,
    dtype: str | None = None,
    comm: Any = None,
    threads: int | None = None,
) -> Comparison:
    """Measure two media or scans, and name the large differences between them.

    Parameters
    ----------
    a, b : path, Result or ndarray
        Volumes or slices of any shapes. `a` is the reference, such as a twin's scan. Scans of
        more than two labels are compared label by label, unless a keyword names the pores.
    output : path, optional
        A picture of their slices and curves, whose extension sets the format. An existing one is
        replaced.
    solve : bool
        Also solve for the tortuosity and permeability of each.
    voxel_size : str, float or three floats, optional
        Text such as "2nm" or "10,10,30nm" (x, y, z), or metres, for a source without a size.
    only : {"a", "b"}, optional
        Apply the keywords below to this source alone. By default they apply to both, except to a
        result that is compared with an image; there they can only pick the pores among its labels.
    periodic, dimensions, pore, phase, threshold, outside, crop, shape, dtype : optional
        How to read an image, as for `analyze`.
    comm, threads : optional
        As for `analyze`.

    Returns
    -------
    Comparison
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
    options = ImageOptions.among(locals())

    def act(dealer: Dealer) -> Comparison:
        size = voxel_lengths(voxel_size)
        if output is not None:
            from hpcmedia.api.plotting import check_picture

            check_picture(Path(checks.path("--output", output)), [a, b])
        sides, labelled = [], not (options.division or solve)
        for name, source, described in zip(NAMES, (a, b), _described(a, b, only), strict=True):
            own = options if described else _for_a_twin(source, options, only)
            own = replace(own, voxel_size=None, periodic_arrays=True, every_label=labelled)
            sides.append(_Side(name, source, own, size if described else shortest_side(size)))
        for side in sides:
            warn_of(side.sample.notes)
        footing = _footing([side.sample for side in sides], solve)
        measure = partial(_Side.measure, footing=footing)
        found, notes = zip(*dealer.deal(measure, sides, files=[a, b]), strict=True)
        comparison = side_by_side(*found)
        comparison["notes"][:0] = notes[0] + notes[1]
        if output is not None:
            from hpcmedia.api.plotting import save_picture
            from hpcmedia.plots.comparison import plot_comparison
            from hpcmedia.plots.images import picture_of

            pictures = [
                picture if (axis := sample.unrelated_axis) is None else picture.middle_plane(axis)
                for sample in (side.sample for side in sides)
                for picture in [picture_of(sample, footing.labels)]
            ]
            save_picture(plot_comparison(comparison, pictures), Path(output))
        return Comparison(comparison)

    return led_by_rank_zero(comm, threads, act, tell=True)


@dataclass(frozen=True)
class _Footing:
    """How both are measured, so that like is set beside like.

    labels: all of them, if the two are compared label by label.
    planar: both are taken as 2D media. across: the axis that one of them, a slice, lacks.
    sealed: one is not periodic, so that what spans either must join two faces.
    """

    solve: bool
    labels: tuple[float, ...]
    planar: bool
    across: str | None
    sealed: bool


@dataclass
class _Side(PickledBare):
    """`voxel_size` joins the options if the source records none. Each rank reads its `sample`."""

    name: str
    source: Any
    options: ImageOptions
    voxel_size: Any

    @cached_property
    def sample(self) -> Sample:
        sample = _read(self.source, self.options)
        if self.voxel_size is None or sample.voxel_size is not None:
            return sample
        del sample
        self.options = replace(self.options, voxel_size=self.voxel_size)
        return _read(self.source, self.options)

    def measure(self, footing: _Footing) -> tuple[Analysis, list[str]]:
        _check_room(sample := self.sample)
        solved, remarks = self._solved() if footing.solve else ({}, [])
        specimens = sample.specimens(bool(footing.labels))
        specimens = [replace(each, planar=footing.planar) for each in specimens]
        found = describe(specimens, footing.across, footing.sealed)
        if not footing.labels:
            *values, smooth = (find(solved, key) or dict.fromkeys(AXES) for key in _SOLVED)
            found |= dict(zip(_SOLVED, values, strict=False), smooth={"tortuosity": smooth})
        if len(specimens) > 1:
            remarks.append(f"its values are the means over {len(specimens)} separate slices")
        if sample.planar != footing.planar:
            kinds = ("a slice of a 3D medium", "a 2D medium")
            remarks.append(f"to be like the other, it is taken as {kinds[footing.planar]}")
        read = () if sample.settings else sample.notes[1:]
        notes = [f"{self.name}: {Note(note).text}" for note in (*read, *remarks)]
        return {"source": sample.name} | found | {"voxel_size": sample.voxel_size}, notes

    def _solved(self) -> tuple[Analysis, list[str]]:
        """With its notes, but for those on how the sample was read, which were given before."""
        from hpcmedia.api.solving import solve

        how = self.options.given | {"voxel_size": self.options.voxel_size}
        with warnings.catch_warnings(action="ignore", category=HpcmediaWarning):
            solution = solve(self.source, **how, threads=count())
        notes = [note for note in solution["notes"] if note not in self.sample.notes]
        warn_of(notes)
        return solution, notes


def _footing(samples: Sequence[Sample], solve: bool) -> _Footing:
    lacking = [
        next((axis for axis in AXES if axis not in each.axes), None)
        if each.unrelated_axis is None
        else each.axes[each.unrelated_axis]
        for each in samples
    ]
    across = None if all(lacking) else lacking[0] or lacking[1]
    if solve and (across or any(each.unrelated_axis is not None for each in samples)):
        raise InputError("flow in a slice says nothing of flow in a volume; leave out --solve")
    planar = all(lacking) and any(each.planar for each in samples)
    sealed = not all(each.periodic for each in samples)
    return _Footing(solve, _common_labels(samples), planar, across, sealed)


def _common_labels(samples: Sequence[Sample]) -> tuple[float, ...]:
    """Empty unless one has more than two. One that has two must be a scan of the same kind."""
    many = next((each for each in samples if each.has_many_labels), None)
    if many is None or many.phases is None:
        return ()
    labels = {label_name(label): label for label in many.phases.labels}
    for each in samples:
        own = {label_name(label): label for label in (each.phases.labels if each.phases else ())}
        if not each.has_many_labels and (each.settings or not own or own.keys() - labels):
            raise InputError(
                f"{many.name} has {len(labels)} labels and {each.name} two phases; name the "
                "former's pores with --pore LABEL" + " and --only" * (not each.settings)
            )
        labels |= own
    return tuple(sorted(labels.values()))


def _described(a: Any, b: Any, only: str | None) -> list[bool]:
    """A scan's threshold or shape would be wrong for its twin."""
    if only is not None:
        chosen = checks.one_of(("a", "b"))("--only", str(only))
        return [chosen == "a", chosen == "b"]
    images = [not is_result(each) for each in (a, b)]
    return images if any(images) else [True, True]


def _for_a_twin(source: Any, options: ImageOptions, only: str | None) -> ImageOptions:
    """One that has its scan's labels is divided into pores and solid as the scan is."""
    if only is not None:
        return ImageOptions()
    if isinstance(source, str | PathLike):
        with open_file(Path(source)) as file:
            labels = stored_labels(file)
    else:
        labels = source.labels
    return ImageOptions(**options.division) if labels else ImageOptions()


def _read(source: Any, options: ImageOptions) -> Sample:
    try:
        sample = read_sample(source, options)
    except InputError as error:
        if not options.given or (isinstance(source, str | PathLike) and not Path(source).exists()):
            raise
        raise InputError(f"{error} (to describe just one of the two, add --only)") from None
    _check_room(sample)
    return sample


def _check_room(sample: Sample) -> None:
    check_room(f"comparing {sample.name}", _BYTES_PER_VOXEL * sample.medium.size)
