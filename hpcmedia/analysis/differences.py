"""Where the traits of two media differ by enough to change how they behave."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from hpcmedia.analysis.analysis_tree import AXES, Analysis, extents_of, find, length_power
from hpcmedia.analysis.thickness_gaps import ERRORS, thickness_gaps

# Each is well above the scatter between samples of one medium, from about 20ℓ a side.
_POROSITY_GAP, _SPANNING_GAP, _STRETCH = 0.03, 0.2, 1.3
_SURFACE, _LINES = 1.2, 1.3
# Labels that share less of all interfaces meet only by chance.
_LEAST_INTERFACE = 0.01
# The key, its name, and the ratio of the larger to the smaller that is a large difference.
_RATIOS = (
    ("specific_surface", "the surface area", _SURFACE),
    ("mean_pore_size", "the mean pore size", 1.3),
    *((f"tortuosity.{axis}", f"the tortuosity along {axis}", 1.25) for axis in AXES),
    *((f"permeability.{axis}", f"the permeability along {axis}", 2.0) for axis in AXES),
)
_LENGTHS = (("correlation_length", "correlation lengths"), ("mean_chord.phase2", "pore chords"))


def ratio(first: Analysis, second: Analysis, key: str) -> float | None:
    """The second's value over the first's, in physical units if both have a voxel size."""
    below, above = find(first, key), find(second, key)
    if not below or above is None:
        return None
    sizes = first.get("voxel_size"), second.get("voxel_size")
    scale = sizes[1] / sizes[0] if sizes[0] and sizes[1] else 1.0
    return float(above / below * scale ** length_power(key))


def large_differences(first: Analysis, second: Analysis, names: Sequence[str]) -> list[str]:
    if "labels" in first:
        return [*_between_labels(first, second, names), *thickness_gaps(first, second, names)]
    found = []
    if abs(first["porosity"] - second["porosity"]) > _widest_gap(
        first, second, "porosity", _POROSITY_GAP
    ):
        found.append(
            f"the porosity is {first['porosity']:.3f} in {names[0]}, but "
            f"{second['porosity']:.3f} in {names[1]}"
        )
    found += [*_connectivity(first, second, names), *_anisotropy(first, second, names)]
    for key, what, limit in _RATIOS:
        found += _by_ratio(first, second, names, key, what, limit)
    return [*found, *thickness_gaps(first, second, names)]


def _widened(limit: float, errors: Iterable[float | None]) -> float:
    """To twice the limit at most, since a scan's corners may differ by more than chance."""
    return limit + min(ERRORS * math.hypot(*filter(None, errors)), limit)


def _widest_gap(first: Analysis, second: Analysis, key: str, limit: float) -> float:
    return _widened(limit, (find(each, f"standard_error.{key}") for each in (first, second)))


def _widest_ratio(first: Analysis, second: Analysis, keys: Sequence[str], limit: float) -> float:
    relative = (
        error / value
        for each in (first, second)
        for key in keys
        if (value := find(each, key)) and (error := find(each, f"standard_error.{key}"))
    )
    return math.exp(_widened(math.log(limit), relative))


def _by_ratio(
    first: Analysis, second: Analysis, names: Sequence[str], key: str, what: str, limit: float
) -> Iterator[str]:
    if (times := ratio(first, second, key)) and max(times, 1 / times) > _widest_ratio(
        first, second, [key], limit
    ):
        yield f"{what} of {names[1]} is {times:.3g} times that of {names[0]}"


def _between_labels(first: Analysis, second: Analysis, names: Sequence[str]) -> Iterator[str]:
    for label in first["labels"]:
        one, other = (each["labels"][label] for each in (first, second))
        for key, what, limit in (
            ("fraction", "fraction", _POROSITY_GAP),
            ("clusters.percolating_fraction", "spanning share", _SPANNING_GAP),
        ):
            a, b = find(one, key), find(other, key)
            gap = _widest_gap(first, second, f"labels.{label}.{key}", limit)
            if a is not None and b is not None and abs(a - b) > gap:
                yield f"label {label}'s {what} is {a:.3f} in {names[0]}, but {b:.3f} in {names[1]}"
    contacts = [
        (f"interfaces.{pair}", f"the {pair} interface", _SURFACE)
        for pair in first["interfaces"]
        if any(
            each["interfaces"][pair] > _LEAST_INTERFACE * sum(each["interfaces"].values())
            for each in (first, second)
        )
    ]
    for key, what, limit in (*contacts, ("triple_line_density", "the triple-line density", _LINES)):
        has = [bool(find(each, key)) for each in (first, second)]
        if has[0] != has[1]:
            yield f"{what} is zero in {names[has[0]]}, but not in {names[has[1]]}"
        yield from _by_ratio(first, second, names, key, what, limit)


def _connectivity(first: Analysis, second: Analysis, names: Sequence[str]) -> Iterator[str]:
    shares = first["spanning_share"], second["spanning_share"]
    if None in shares:
        return
    if abs(shares[0] - shares[1]) > _SPANNING_GAP:
        yield f"{shares[0]:.0%} of the pores span {names[0]}, but {shares[1]:.0%} span {names[1]}"
        return
    for one, other, (here, there) in ((first, second, names), (second, first, names[::-1])):
        lost = [axis for axis in AXES if one["spans"][axis] and other["spans"][axis] is False]
        if lost:
            yield f"the pores span {here} along {' and '.join(lost)}, but not {there}"


def _anisotropy(first: Analysis, second: Analysis, names: Sequence[str]) -> Iterator[str]:
    """A length that a sample is too small to show counts only as far as it must be long."""
    axes = [axis for axis in extents_of(first) if axis in extents_of(second)]
    for key, what in _LENGTHS:
        below, above = (_lengths(each, key, axes) for each in (first, second))
        pairs = list(zip(below, above, strict=True))
        at_least = [b.value / a.value for a, b in pairs if a.known]
        at_most = [b.value / a.value for a, b in pairs if b.known]
        limit = _widest_ratio(first, second, [f"{key}.{axis}" for axis in axes], _STRETCH)
        if at_least and at_most and max(at_least) > limit * min(at_most):
            yield (
                f"the anisotropy has changed: the {what} along {', '.join(axes)} are as "
                f"{_proportions(below)} in {names[0]}, but {_proportions(above)} in {names[1]}"
            )
            return


class _Length(NamedTuple):
    value: float
    known: bool


def _lengths(each: Analysis, key: str, axes: Sequence[str]) -> list[_Length]:
    lengths, extents = find(each, key), extents_of(each)
    return [_Length(lengths[axis] or extents[axis] // 2, bool(lengths[axis])) for axis in axes]


def _proportions(lengths: Sequence[_Length]) -> str:
    least = min(length.value for length in lengths)
    return " : ".join(f"{'' if known else 'over '}{value / least:.2f}" for value, known in lengths)
