"""Where the summaries of two media differ by enough to change how they behave."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from hpcmedia.analysis.analysis_tree import AXES, Analysis, extents_of, find, length_power
from hpcmedia.core.arrays import Floats
from hpcmedia.core.units import format_length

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
# A gap between cumulative distributions, which a shift of diameters by this factor does not close.
_THICKNESS_GAP, _SHIFT = 0.1, 1.07
# Every limit on a difference is widened by so many standard errors of the two samples.
_ERRORS = 3
_PHASE_NAMES = {"phase1": "the solid", "phase2": "the pores"}


def ratio(first: Analysis, second: Analysis, key: str) -> float | None:
    """The second's value over the first's, in physical units if both have a voxel size."""
    below, above = find(first, key), find(second, key)
    if not below or above is None:
        return None
    return float(above / below * _scale(first, second) ** length_power(key))


def _scale(first: Analysis, second: Analysis) -> float:
    """The second's voxel size over the first's, or 1 unless both have one."""
    sizes = first.get("voxel_size"), second.get("voxel_size")
    return sizes[1] / sizes[0] if sizes[0] and sizes[1] else 1.0


def large_differences(first: Analysis, second: Analysis, names: Sequence[str]) -> list[str]:
    pair = _Pair((first, second), names)
    return [*(pair.by_label() if "labels" in first else pair.of_two_phases()), *pair.thickness()]


@dataclass(frozen=True)
class _Pair:
    """Each method words the large differences of one kind."""

    both: tuple[Analysis, Analysis]
    names: Sequence[str]

    def of_two_phases(self) -> Iterator[str]:
        yield from self._by_gap("porosity", "the porosity", _POROSITY_GAP)
        yield from self._connectivity()
        yield from self._anisotropy()
        for key, what, limit in _RATIOS:
            yield from self._by_ratio(key, what, limit)

    def by_label(self) -> Iterator[str]:
        for label in self.both[0]["labels"]:
            for key, what, limit in (
                ("fraction", "fraction", _POROSITY_GAP),
                ("clusters.percolating_fraction", "spanning share", _SPANNING_GAP),
            ):
                yield from self._by_gap(f"labels.{label}.{key}", f"label {label}'s {what}", limit)
        areas = self._values("interfaces")
        contacts = [
            (f"interfaces.{pair}", f"the {pair} interface", _SURFACE)
            for pair in areas[0]
            if any(each[pair] > _LEAST_INTERFACE * sum(each.values()) for each in areas)
        ]
        lines = "triple_line_density", "the triple-line density", _LINES
        for key, what, limit in (*contacts, lines):
            has = list(map(bool, self._values(key)))
            if has[0] != has[1]:
                yield f"{what} is zero in {self.names[has[0]]}, but not in {self.names[has[1]]}"
            yield from self._by_ratio(key, what, limit)

    def thickness(self) -> Iterator[str]:
        """A run of format 2 has not kept its source's."""
        if not all(self._values("local_thickness")):
            return
        sizes, names = self._values("voxel_size"), self.names
        scaled = list(zip(self.both, (1.0, _scale(*self.both)), strict=True))
        # Coarser voxels make sheets look thicker, and round bodies thinner.
        sides = [s * fmean(filter(None, each["voxel_sides"].values())) for each, s in scaled]
        blur = 2 * abs(sides[0] - sides[1])
        for phase in self.both[0]["mean_local_thickness"]:
            if None in self._values(f"mean_local_thickness.{phase}"):
                continue
            a, b = (_Cumulative.of(each, phase, scale) for each, scale in scaled)
            excess, diameter = max(a.excess_over(b, blur), b.excess_over(a, blur))
            if excess > _THICKNESS_GAP:
                size = format_length(diameter * sizes[0]) if all(sizes) else f"{diameter:g} voxels"
                yield (
                    f"{a.at(diameter)[0]:.0%} of {_PHASE_NAMES.get(phase, f'label {phase}')} in "
                    f"{names[0]} has a local thickness of {size} or more, but "
                    f"{b.at(diameter)[0]:.0%} in {names[1]}"
                )

    def _values(self, key: str) -> list[Any]:
        return [find(each, key) for each in self.both]

    def _by_gap(self, key: str, what: str, limit: float) -> Iterator[str]:
        (a, b), errors = self._values(key), self._values(f"standard_error.{key}")
        if a is not None and b is not None and abs(a - b) > _widened(limit, errors):
            yield f"{what} is {a:.3f} in {self.names[0]}, but {b:.3f} in {self.names[1]}"

    def _by_ratio(self, key: str, what: str, limit: float) -> Iterator[str]:
        times = ratio(*self.both, key)
        if times and max(times, 1 / times) > self._widest_ratio([key], limit):
            yield f"{what} of {self.names[1]} is {times:.3g} times that of {self.names[0]}"

    def _widest_ratio(self, keys: Sequence[str], limit: float) -> float:
        relative = (
            error / value
            for each in self.both
            for key in keys
            if (value := find(each, key)) and (error := find(each, f"standard_error.{key}"))
        )
        return math.exp(_widened(math.log(limit), relative))

    def _connectivity(self) -> Iterator[str]:
        (a, b), spans, names = self._values("spanning_share"), self._values("spans"), self.names
        if a is None or b is None:
            return
        if abs(a - b) > _SPANNING_GAP:
            yield f"{a:.0%} of the pores span {names[0]}, but {b:.0%} span {names[1]}"
            return
        for here, there in (0, 1), (1, 0):
            if lost := [x for x in AXES if spans[here][x] and spans[there][x] is False]:
                along = " and ".join(lost)
                yield f"the pores span {names[here]} along {along}, but not {names[there]}"

    def _anisotropy(self) -> Iterator[str]:
        """A length that a sample is too small to show counts only as far as it must be long."""
        (first, second), names = self.both, self.names
        axes = [axis for axis in extents_of(first) if axis in extents_of(second)]
        for key, what in _LENGTHS:
            below, above = (_lengths(each, key, axes) for each in self.both)
            pairs = list(zip(below, above, strict=True))
            at_least = [b.value / a.value for a, b in pairs if a.known]
            at_most = [b.value / a.value for a, b in pairs if b.known]
            limit = self._widest_ratio([f"{key}.{axis}" for axis in axes], _STRETCH)
            if at_least and at_most and max(at_least) > limit * min(at_most):
                yield (
                    f"the anisotropy has changed: the {what} along {', '.join(axes)} are as "
                    f"{_proportions(below)} in {names[0]}, but {_proportions(above)} in {names[1]}"
                )
                return


def _widened(limit: float, errors: Iterable[float | None]) -> float:
    """To twice the limit at most, since a scan's corners may differ by more than chance."""
    return limit + min(_ERRORS * math.hypot(*filter(None, errors)), limit)


class _Length(NamedTuple):
    value: float
    known: bool


def _lengths(each: Analysis, key: str, axes: Sequence[str]) -> list[_Length]:
    lengths, extents = find(each, key), extents_of(each)
    return [_Length(lengths[axis] or extents[axis] // 2, bool(lengths[axis])) for axis in axes]


def _proportions(lengths: Sequence[_Length]) -> str:
    least = min(length.value for length in lengths)
    return " : ".join(f"{'' if known else 'over '}{value / least:.2f}" for value, known in lengths)


class _Cumulative(NamedTuple):
    """The share of a phase that is at least as thick as each diameter, and its standard error."""

    diameters: Floats
    shares: Floats
    errors: Floats

    @classmethod
    def of(cls, each: Analysis, phase: str, scale: float) -> "_Cumulative":
        curve, errors = each["local_thickness"], each["standard_error"]["local_thickness"]
        return cls(scale * np.array(curve["diameter"]), np.array(curve[phase]), errors[phase])

    def at(self, diameters: Any) -> tuple[Any, Any]:
        shares, errors = (np.interp(diameters, self.diameters, y) for y in self[1:])
        return shares, errors

    def excess_over(self, other: "_Cumulative", blur: float) -> tuple[float, float]:
        """The most by which this share is greater, beyond chance, and at which diameter."""
        shares, errors = other.at(self.diameters / _SHIFT - blur)
        excess = self.shares - shares - _ERRORS * np.hypot(self.errors, errors)
        return float(excess.max()), float(self.diameters[excess.argmax()])
