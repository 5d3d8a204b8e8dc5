"""How the medium of an image run compares with the image."""

from hpcmedia.analysis.analysis_tree import Analysis
from hpcmedia.analysis.differences import large_differences
from hpcmedia.analysis.specimen import Specimen
from hpcmedia.analysis.summary import LARGEST_SIDE, summary_of
from hpcmedia.core.labels import indices_among
from hpcmedia.core.notes import warning
from hpcmedia.records.result import Result, corner_of
from hpcmedia.records.settings import grid_of
from hpcmedia.reports.comparison import comparison_table


def describe_likeness(source: Analysis, result: Result) -> list[str]:
    grid = grid_of(result.settings)
    medium = corner_of(result, round(LARGEST_SIDE ** (3 / grid.dimensions)))
    if medium.min() == medium.max():
        return []
    if result.labels:
        medium = indices_among(result.labels, medium)
    whole = medium.shape == grid.medium_shape
    is_slice = len(source["shape"]) < medium.ndim
    specimen = Specimen(medium, whole, planar=medium.ndim == 2, labels=result.labels)
    twin = summary_of(specimen, "z" if is_slice else None, sealed=not source["periodic"])
    lines = ["the twin beside its source:", *comparison_table(source, twin, ("source", "twin"))]
    for name, found, is_part in (("source", source, "part" in source), ("twin", twin, not whole)):
        if is_part:
            sides = " × ".join(map(str, found["shape"]))
            lines.append(f"note: that is {sides} of the {name}; `hpcmedia compare` takes it all")
    if is_slice:
        lines.append("note: the surface, sizes and Euler characteristic are those of xy sections")
    if found_large := large_differences(source, twin, ("the source", "the twin")):
        if result.settings.match != "structure":
            found_large += ["--match structure also matches directions, surface and connectivity"]
        lines.append(warning(f"the twin is unlike its source: {'; '.join(found_large)}"))
    return lines
