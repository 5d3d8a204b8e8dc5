"""The traits of two media side by side, as lines of text."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hpcmedia.analysis.analysis_tree import (
    AXES,
    Analysis,
    extents_of,
    find,
    is_slice,
    length_power,
    unit_of,
)
from hpcmedia.analysis.differences import ratio

Row = tuple[str, tuple[str, ...]]

_ROWS = (
    ("porosity", "porosity"),
    ("specific surface", "specific_surface"),
    *((f"correlation length, {axis}", f"correlation_length.{axis}") for axis in AXES),
    *((f"mean pore chord, {axis}", f"mean_chord.phase2.{axis}") for axis in AXES),
    ("mean pore size", "mean_pore_size"),
    ("mean thickness, pores", "mean_local_thickness.phase2"),
    ("mean thickness, solid", "mean_local_thickness.phase1"),
    ("Euler characteristic", "euler_characteristic"),
    ("Euler characteristic, 2D", "euler_characteristic_2d"),
    ("spanning share", "spanning_share"),
    *((f"tortuosity, {axis}", f"tortuosity.{axis}") for axis in AXES),
    *((f"smooth tortuosity, {axis}", f"smooth.tortuosity.{axis}") for axis in AXES),
    *((f"permeability, {axis}", f"permeability.{axis}") for axis in AXES),
)
_OF_A_LABEL = (
    ("fraction", ("fraction",)),
    ("surface", ("specific_surface",)),
    ("spanning share", ("clusters", "percolating_fraction")),
)


def rows_of(described: Analysis) -> list[Row]:
    """Each one's title, and the path to its value."""
    if "labels" not in described:
        return [(title, tuple(key.split("."))) for title, key in _ROWS]
    return [
        *(
            (f"{title} of {name}", ("labels", name, *path))
            for title, path in _OF_A_LABEL
            for name in described["labels"]
        ),
        *((f"mean thickness of {n}", ("mean_local_thickness", n)) for n in described["labels"]),
        *((f"interface {pair}", ("interfaces", pair)) for pair in described["interfaces"]),
        ("triple lines", ("triple_line_density",)),
    ]


class Compared(NamedTuple):
    title: str
    key: str
    unit: str
    a: float | None
    b: float | None
    ratio: float | None


def compared(first: Analysis, second: Analysis) -> Iterator[Compared]:
    """In metres if both have a voxel size. A row that neither can fill is left out."""
    sizes = [each.get("voxel_size") for each in (first, second)]
    unit, scales = ("m", sizes) if all(sizes) else ("voxel", [1.0, 1.0])
    for title, path in rows_of(first):
        key = ".".join(path)
        values = [find(each, key) for each in (first, second)]
        # An older run has not kept all of its source's traits.
        if path[0] not in first:
            continue
        if values == [None, None] or (path[0] == "interfaces" and not any(values)):
            continue
        a, b = (
            None if value is None else value * (scale or 1) ** length_power(key)
            for value, scale in zip(values, scales, strict=True)
        )
        units = unit_of(key, unit).replace("/", "1/")
        yield Compared(title, key, units, a, b, ratio(first, second, key))


def comparison_table(first: Analysis, second: Analysis, names: Sequence[str]) -> list[str]:
    rows = [["", *names, "ratio"]]
    for title, _, unit, *values, times in compared(first, second):
        cells = ["none" if value is None else f"{value:.4g}" for value in values]
        shown = "" if times is None or times < 0 else f"{times + 0.0:.2f}"
        rows.append([f"{title} ({unit})" if unit else title, *cells, shown])
    if any(each.get("spanning_share") is not None for each in (first, second)):
        rows.append(["pores span along", _spanned(first), _spanned(second), ""])
    return [f"  {a:36}{b:>12}{c:>12}{d:>8}".rstrip() for a, b, c, d in rows]


def _spanned(each: Analysis) -> str:
    """With a question mark where the sample cannot tell."""
    spans = each["spans"]
    if is_slice(each):
        return "unknown"
    axes = [
        axis + "?" * (spans[axis] is None) for axis in extents_of(each) if spans[axis] is not False
    ]
    return " ".join(axes) or "no axis"
