"""The mean and standard error of several samples of one medium."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from hpcmedia.analysis import extrapolation, sections
from hpcmedia.analysis.analysis_tree import AXES, CURVES, Analysis, curve, standard_error
from hpcmedia.analysis.of_labels import with_every_label
from hpcmedia.analysis.of_sample import SLICE_NOISE, is_closed
from hpcmedia.analysis.statistics import Statistics
from hpcmedia.core.errors import InputError
from hpcmedia.core.undefined import Reasons, Undefined
from hpcmedia.descriptors.long_waves import pooled

_SHARED = ("shape", "periodic", "dimensions", "voxel_sides")
_NOT_AVERAGED = (*_SHARED, "source", "reasons", "notes", "voxel_size", "physical", "standard_error")
# One fit to the modes of all samples is far surer than a mean of separate fits.
_POOLED = ("small_k", "long_time", "infinite_medium")
# In a slice, these stay within its plane, and so are not those of the volume.
_IN_THE_PLANE = (
    *("pore_size", "mean_pore_size", "local_thickness", "mean_local_thickness"),
    *(f"cluster_function_{axis}" for axis in AXES),
)
# And these mean something else in a 2D medium.
_BY_DIMENSION = (
    *("specific_surface", "voxel_face_surface", "anisotropy", "clusters", "spreadability"),
    *("volume_fraction_variance", *(name for name in CURVES if name.startswith("spectral"))),
)
TRUE_OF = "true of"
_MIXED = "2D media and 3D ones measure different things here"


def mean_of(samples: Sequence[Analysis]) -> tuple[Analysis, Analysis]:
    """With its standard error. What one sample lacks is null: a mean of the rest is biased."""
    if "labels" in samples[0]:
        samples = with_every_label(samples)
    reasons = Reasons()
    for sample in samples:
        for key, reason in sample["reasons"].items():
            if not key.startswith(_POOLED):
                shared = all(other["reasons"].get(key) == reason for other in samples)
                source = sample.get("source", "one slice")
                reasons.setdefault(key, reason if shared else f"{source}: {reason}")
    mean: Analysis = {}
    error: Analysis = {}
    for key in _SHARED:
        mean[key] = samples[0][key] if all(s[key] == samples[0][key] for s in samples) else None
    for key in samples[0]:
        if key not in (*_NOT_AVERAGED, *_POOLED):
            mean[key], error[key] = average(key, [sample[key] for sample in samples], reasons)
    return mean | {"reasons": reasons}, error


def combine_labels(samples: Sequence[Analysis]) -> Analysis:
    if len({sample["dimensions"] for sample in samples}) > 1:
        raise InputError("2D media and 3D ones have no common mean; analyze them separately")
    mean, error = _mean_of_what_is_alike(samples)
    unlike = len({tuple(sample["labels"]) for sample in samples}) > 1
    caution = "The samples differ in their labels; a mean is meant for samples of one medium."
    return _finished(mean, error, samples, [caution] * unlike)


def combine(samples: Sequence[Analysis], statistics: Sequence[Statistics]) -> Analysis:
    mean, error = _mean_of_what_is_alike(samples)
    reasons, mixed = mean["reasons"], mean["dimensions"] is None
    if not (obstacles := [one.no_modes for one in statistics if one.no_modes] + [_MIXED] * mixed):
        waves = pooled([one.waves for one in statistics])
        order = extrapolation.large_scale_order(waves, mean["phi"], reasons)
    else:
        order = extrapolation.unknown_order(obstacles[0], reasons)
    mean |= order.tree
    mean["long_time"]["box_limit"] = min(one.longest_time for one in statistics)
    mean["infinite_medium"], error["infinite_medium"] = _infinite_medium(
        samples, statistics, order, reasons
    )
    return _finished(mean, error, samples, _cautions(samples))


def _mean_of_what_is_alike(samples: Sequence[Analysis]) -> tuple[Analysis, Analysis]:
    mean, error = mean_of(samples)
    unlike = dict.fromkeys(_BY_DIMENSION, _MIXED) if mean["dimensions"] is None else {}
    if len({len(sample["shape"]) for sample in samples}) > 1:
        unlike |= dict.fromkeys(_IN_THE_PLANE, "2D and 3D images measure different things here")
    for key in filter(mean.__contains__, unlike):
        mean[key], error[key], mean["reasons"][key] = None, None, unlike[key]
    return mean, error


def _finished(
    mean: Analysis, error: Analysis, samples: Sequence[Analysis], cautions: Iterable[str]
) -> Analysis:
    notes = list(dict.fromkeys(note for sample in samples for note in sample["notes"]))
    # The standard error takes the place of each slice's own.
    notes = [note for note in notes if not note.startswith(SLICE_NOISE)]
    return {"source": f"mean of {len(samples)} samples", **mean} | {
        "standard_error": error,
        "reasons": dict(mean["reasons"]),
        "notes": [*notes, *cautions],
    }


def _infinite_medium(
    samples: Sequence[Analysis],
    statistics: Sequence[Statistics],
    order: extrapolation.LargeScales,
    reasons: Reasons,
) -> tuple[Analysis, Analysis]:
    doubts = [0.0]

    def corrected(sample: Analysis, one: Statistics) -> Analysis:
        def lp2() -> float:
            if sample["lp2"] is None:
                raise Undefined(reasons["lp2"])
            missing, doubt = extrapolation.correction(order, sample["lp2"], one.shortfall)
            doubts.append(doubt)
            return sample["lp2"] + missing

        closed = is_closed(sample["clusters"])
        return sections.flow(lp2, one.phi, reasons, prefix="infinite_medium.", closed=closed)

    mean, error = average("infinite_medium", list(map(corrected, samples, statistics)), reasons)
    # All samples share one extrapolation, so their scatter does not show its error.
    for key in (key for key in mean if mean[key] is not None):
        error[key] = math.hypot(error[key], max(doubts) * mean[key] / mean["lp2"])
    return mean, error


def average(key: str, values: Sequence[Any], reasons: Reasons) -> tuple[Any, Any]:
    """The mean of what samples hold under a key, and its standard error."""
    if any(value is None for value in values):
        return None, None
    if key in CURVES:
        return _average_curves(key, values, reasons)
    if isinstance(values[0], dict):
        pairs = {
            name: average(f"{key}.{name}", [value[name] for value in values], reasons)
            for name in values[0]
        }
        return {n: pair[0] for n, pair in pairs.items()}, {n: pair[1] for n, pair in pairs.items()}
    if isinstance(values[0], bool):
        if len(set(values)) > 1:
            reasons[key] = f"{TRUE_OF} {sum(values)} samples out of {len(values)}"
        return (values[0] if len(set(values)) == 1 else None), None
    return float(np.mean(values)), float(standard_error(values))


def _average_curves(
    name: str, curves: Sequence[Analysis], reasons: Reasons
) -> tuple[Analysis, Analysis]:
    """At the first sample's points; samples of other shapes are interpolated."""
    abscissa, *ordinates = keys = list(curves[0])
    # Such a table ends at the sample's largest pore, and it has none beyond.
    is_whole = name in ("pore_size", "local_thickness")
    x = max((one[abscissa] for one in curves), key=len) if is_whole else curves[0][abscissa]
    means, errors = [], []
    for key in ordinates:
        beyond = [0.0 if is_whole and None not in one[key] else np.nan for one in curves]
        rows = np.array(
            [
                one[key]
                if one[abscissa] == x
                else np.interp(x, one[abscissa], np.array(one[key], float), np.nan, right)
                for one, right in zip(curves, beyond, strict=True)
            ],
            dtype=float,
        )
        if np.isnan(rows).any():
            reasons.setdefault(f"{name}.{key}", "not every sample reaches this far")
        means.append(rows.mean(axis=0))
        errors.append(standard_error(rows))
    return curve(name, x, *means, keys=keys), curve(name, x, *errors, keys=keys)


def _cautions(samples: Sequence[Analysis]) -> Iterator[str]:
    if np.ptp([sample["phi"] for sample in samples]) > 0.05:
        yield "The samples differ in φ; a mean is meant for samples of one medium."
    distinct = {(each["lp2"], each["anisotropy"], each["specific_surface"]) for each in samples}
    if len(distinct) < len(samples):
        yield "Some samples are identical, so the standard errors are too small."
