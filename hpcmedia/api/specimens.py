"""From a sample as it was read to what `analyze` and `compare` measure."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from hpcmedia.analysis.specimen import Specimen
from hpcmedia.core.masks import volume_fraction
from hpcmedia.io.hdf5 import is_run_file, open_file, stored_labels
from hpcmedia.io.images.samples import Sample

DIVIDING = ("pore", "phase", "threshold")


def is_result(source: Any) -> bool:
    """Whether it is a run's medium, and no image."""
    return (
        is_run_file(Path(source))
        if isinstance(source, str | PathLike)
        else hasattr(source, "error")
    )


def labels_of(result: Any) -> tuple[float, ...]:
    """Those of a result or its file, if it keeps more than two."""
    if not isinstance(result, str | PathLike):
        return result.labels
    with open_file(Path(result)) as file:
        return stored_labels(file)


def may_keep_labels(reading: Mapping[str, Any]) -> bool:
    """Whether no flag divides the labels into pores and solid."""
    return all(reading.get(name) is None for name in DIVIDING)


def has_many_labels(sample: Sample) -> bool:
    return sample.phases is not None and not sample.phases.pores


def specimens_of(sample: Sample, by_label: bool) -> list[Specimen]:
    """The sample whole or, of a stack of unrelated slices, each one that shows anything."""
    medium, labels = sample.medium, tuple[float, ...]()
    if by_label and sample.phases is not None:
        medium, labels = sample.phases.indices, sample.phases.labels
        medium = medium if sample.mask is None else medium * sample.mask
    geometry = sample.periodic, sample.mask, sample.sides, sample.axes, sample.planar
    whole = Specimen(medium, *geometry, labels, sample.stretch)
    if sample.unrelated_axis is None:
        return [whole]
    slices = whole.slices(sample.axes[sample.unrelated_axis])
    slices = [each for each in slices if each.mask is None or each.mask.any()]
    return [s for s in slices if labels or 0 < volume_fraction(s.medium, s.mask) < 1] or [whole]
