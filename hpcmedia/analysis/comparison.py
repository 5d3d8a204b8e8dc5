"""Two samples side by side: each one's summary and curves, and where they differ."""

from collections.abc import Iterator, Sequence

from hpcmedia.analysis.analysis_tree import AXES, Analysis, find, in_metres, is_slice
from hpcmedia.analysis.differences import large_differences, ratio
from hpcmedia.analysis.ensemble import mean_of
from hpcmedia.analysis.morphology import axis_curves, curves_along
from hpcmedia.analysis.of_labels import with_every_label
from hpcmedia.analysis.specimen import Specimen
from hpcmedia.analysis.summary import summary_of
from hpcmedia.core.undefined import Reasons
from hpcmedia.descriptors.autocovariance import autocovariance

NAMES = ("A", "B")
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


def describe(specimens: Sequence[Specimen], across: str | None, sealed: bool) -> Analysis:
    """One specimen, or the mean of several slices.

    across: the axis that a slice lacks, if that is what this is compared with.
    """
    across = across if specimens[0].medium.ndim == 3 else None
    measure = summary_of if specimens[0].labels else _of_two_phases
    each = [measure(one.trimmed(), across, sealed=sealed) for one in specimens]
    if len(each) == 1:
        return each[0]
    mean, error = mean_of(each)
    # Masks may trim the slices to other shapes.
    shape = list(specimens[0].medium.shape)
    return mean | {"shape": shape, "standard_error": error, "reasons": dict(mean["reasons"])}


def _of_two_phases(specimen: Specimen, across: str | None, sealed: bool) -> Analysis:
    (medium, periodic, mask), reasons = specimen.voxels, Reasons()
    curves, clusters = axis_curves(specimen, reasons)
    if across:
        for name in (f"cluster_function_{axis}" for axis in AXES):
            curves[name], reasons[name] = None, "a volume's clusters are not those of a slice"
    chi = autocovariance(medium, periodic=periodic, mask=mask, sides=specimen.sides)
    curves |= curves_along("autocovariance", chi.on_axes(), specimen, reasons)
    found = summary_of(specimen, across, clusters["phase2"], sealed)
    return found | curves | {"reasons": found["reasons"] | reasons}


def rows_of(described: Analysis) -> list[tuple[str, tuple[str, ...]]]:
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


def side_by_side(first: Analysis, second: Analysis) -> Analysis:
    """Each is a description, with its "voxel_size" and any solved values."""
    if "labels" in first:
        first, second = with_every_label([first, second])
    ratios: Analysis = {}
    for _, (*branches, leaf) in rows_of(first):
        branch = ratios
        for name in branches:
            branch = branch.setdefault(name, {})
        branch[leaf] = ratio(first, second, ".".join([*branches, leaf]))
    a, b = (
        each | {"physical": each["voxel_size"] and in_metres(each, each["voxel_size"])}
        for each in (first, second)
    )
    return {
        "a": a,
        "b": b,
        "ratio": ratios,
        "differences": large_differences(first, second, NAMES),
        "notes": list(_notes(first, second)),
    }


def _notes(first: Analysis, second: Analysis) -> Iterator[str]:
    if (first["voxel_size"] is None) != (second["voxel_size"] is None):
        yield "only one has a voxel size, so their voxels are taken to be the same size"
    if len(first["shape"]) != len(second["shape"]) and "labels" not in first:
        yield (
            "to be like the slice's, the volume's surface, pore sizes, thickness and Euler "
            "characteristic are those that its parallel sections show"
        )
    elif first["periodic"] != second["periodic"] and not (is_slice(first) or is_slice(second)):
        yield "as in the scan, pores span the periodic box if they join two of its faces"
    for name, each in zip(NAMES, (first, second), strict=True):
        for key in ("correlation_length", "mean_pore_size", "spanning_share"):
            if why := find(each, f"reasons.{key}"):
                yield f"{name} lacks a {key.replace('_', ' ')}: {why}"
