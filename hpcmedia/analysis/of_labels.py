"""The analysis of a scan with any number of labels, none of which is named as the pores."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from hpcmedia.analysis.analysis_tree import Analysis
from hpcmedia.analysis.morphology import AREA_PER_TRACE, NO_CLUSTERS, cluster_entry
from hpcmedia.analysis.specimen import Specimen
from hpcmedia.core.undefined import Reasons
from hpcmedia.descriptors.clusters import find_clusters
from hpcmedia.descriptors.interfaces import find_interfaces
from hpcmedia.descriptors.triple_lines import find_triple_lines
from hpcmedia.descriptors.wedges import with_wedges
from hpcmedia.parallel import threads

# Length per volume over points per area, for any section of isotropic lines.
_LENGTH_PER_POINT = 2
# Each search for clusters holds five bytes a voxel.
_SEARCHES_AT_ONCE = 4
_TWO_PHASES = (
    "--pore LABELS divides the labels into pores and solid, and gives the spectrum, the pore sizes "
    "and the estimates of transport. --outside LABEL skips what surrounds the sample."
)


def analyze_labels(specimen: Specimen) -> Analysis:
    heading, specimen = specimen.heading(), specimen.trimmed()
    reasons, names = Reasons(), [f"{label:.10g}" for label in specimen.labels]
    per_area, per_line = (AREA_PER_TRACE, _LENGTH_PER_POINT) if specimen.is_slice else (1, 1)
    areas = find_interfaces(*specimen.voxels, specimen.sides).areas
    areas = with_wedges(areas, *specimen.voxels, specimen.sides)
    lines = find_triple_lines(*specimen.voxels, specimen.sides)
    labels = {
        name: {
            "fraction": fraction,
            "specific_surface": per_area * sum((a for p, a in areas.items() if index in p), 0.0),
            "clusters": clusters,
        }
        for index, (name, fraction, clusters) in enumerate(
            zip(names, *_by_label(specimen, names, reasons), strict=True)
        )
    }

    def named(indices: Sequence[int]) -> str:
        return ",".join(names[index] for index in indices)

    notes = ["The slice is taken to come from an isotropic volume."] * specimen.is_slice
    return heading | {
        "labels": labels,
        "interfaces": {
            named(pair): per_area * areas.get(pair, 0.0)
            for pair in combinations(range(len(names)), 2)
        },
        "triple_lines": {named(triple): per_line * lines[triple] for triple in sorted(lines)},
        "triple_line_density": per_line * sum(lines.values(), 0.0),
        "reasons": dict(reasons),
        "notes": [*notes, _TWO_PHASES],
    }


def with_every_label(analyses: Sequence[Analysis]) -> list[Analysis]:
    """So that they can be averaged or compared: what one lacks, it has none of."""
    labels, pairs, triples = (
        _in_order(name for each in analyses for name in each[key])
        for key in ("labels", "interfaces", "triple_lines")
    )
    absent = {"fraction": 0.0, "specific_surface": 0.0, "clusters": None}
    return [
        each
        | {
            "labels": {name: each["labels"].get(name, absent) for name in labels},
            "interfaces": dict.fromkeys(pairs, 0.0) | each["interfaces"],
            "triple_lines": dict.fromkeys(triples, 0.0) | each["triple_lines"],
            "reasons": each["reasons"]
            | {_clusters_key(n): _absent(n) for n in labels if n not in each["labels"]},
        }
        for each in analyses
    ]


def _in_order(names: Iterable[str]) -> list[str]:
    return sorted(set(names), key=lambda name: [float(label) for label in name.split(",")])


def _clusters_key(name: str) -> str:
    return f"labels.{name}.clusters"


def _absent(name: str) -> str:
    return f"no voxel has the label {name}"


def _by_label(
    specimen: Specimen, names: Sequence[str], reasons: Reasons
) -> tuple[list[float], list[Analysis | None]]:
    """Each label's fraction and clusters."""
    medium, periodic, mask = specimen.voxels

    def measure(index: int) -> tuple[int, Analysis | None, Reasons]:
        phase = medium == index if mask is None else (medium == index) & mask
        count, key, own = int(np.count_nonzero(phase)), _clusters_key(names[index]), Reasons()
        if specimen.is_slice or not count:
            return count, None, Reasons({key: NO_CLUSTERS if count else _absent(names[index])})
        return count, cluster_entry(find_clusters(phase, periodic, mask), specimen, key, own), own

    found = [
        each
        for start in range(0, len(names), _SEARCHES_AT_ONCE)
        for each in threads.each(measure, range(len(names))[start : start + _SEARCHES_AT_ONCE])
    ]
    counts, clusters, why = zip(*found, strict=True)
    for each in why:
        reasons |= each
    return [count / sum(counts) for count in counts], list(clusters)
