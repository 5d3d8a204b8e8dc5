"""The few descriptors by which two media are compared, from the functions that `analyze` uses.

None needs an FFT, so that every run can afford them. The correlation length is therefore given
along each axis, from pairs of voxels, where `analyze` gives one for the mean over directions.
"""

import math
from dataclasses import replace

import numpy as np

from hpcmedia.analysis.analysis_tree import AXES, Analysis
from hpcmedia.analysis.ensemble import average
from hpcmedia.analysis.morphology import sizes, thicknesses
from hpcmedia.analysis.of_labels import contacts, with_clusters
from hpcmedia.analysis.specimen import Specimen
from hpcmedia.core.masks import middle, volume_fraction
from hpcmedia.core.undefined import Reasons
from hpcmedia.descriptors.clusters import Clusters, find_clusters
from hpcmedia.descriptors.pairs import sparse_lags, unlike_share
from hpcmedia.descriptors.real_space import correlation_length

# A run measures at most a cube of this side, so that its cost and memory have a bound.
LARGEST_SIDE = 256


def summary_of(
    specimen: Specimen,
    across: str | None = None,
    pores: Clusters | None = None,
    sealed: bool = False,
) -> Analysis:
    """`across` is as for `sizes`. `pores` spares a search for clusters that was made already.

    sealed: to be like a scan, even a periodic box is spanned by what joins two of its faces.
    """
    reasons, bounded = Reasons(), specimen
    if sealed and specimen.periodic:
        bounded, pores = replace(specimen, periodic=False), None
    found = _local_values(specimen, across, reasons)
    if specimen.labels:
        found = with_clusters(found, bounded, reasons)
    else:
        found |= _spanning(bounded, pores, reasons)
    thickness, errors = thicknesses(specimen.sections(across) if across else specimen, reasons)
    errors |= _scatter(specimen, across)
    rest = {"standard_error": errors, "reasons": dict(reasons)}
    return specimen.heading() | found | thickness | rest


def _local_values(specimen: Specimen, across: str | None, reasons: Reasons) -> Analysis:
    """Those that a part of the specimen shows too."""
    if specimen.labels:
        return contacts(specimen)
    phi = volume_fraction(specimen.medium, specimen.mask)
    lengths = [_decay_length(specimen, axis, phi) for axis in range(specimen.medium.ndim)]
    if None in lengths:
        reasons["correlation_length"] = "along an axis, χ(r) stays above χ(0)/e for half the side"
    found = {"porosity": 1 - phi, "correlation_length": specimen.by_axis(lengths)}
    return found | sizes(specimen, reasons, across)


def _spanning(specimen: Specimen, pores: Clusters | None, reasons: Reasons) -> Analysis:
    share, spans = None, dict.fromkeys(AXES)
    if not specimen.is_slice:
        pores = pores or find_clusters(specimen.medium == 0, specimen.periodic, specimen.mask)
        share, spans = pores.percolating_fraction, specimen.by_axis(pores.percolates)
    if share is None:
        cause = "a slice" if specimen.is_slice else "a sample without flat ends"
        reasons["spanning_share"] = f"{cause} cannot tell whether its pores span"
    return {"spanning_share": share, "spans": spans}


def _scatter(specimen: Specimen, across: str | None) -> Analysis:
    """A scan is a chance piece of its medium, and its corners tell how much that matters."""
    corners = [] if specimen.periodic else specimen.corners()
    if len(corners) < 2:
        return {}
    found = [_local_values(each, across, Reasons()) for each in corners]
    keys = (key for key in found[0] if key not in ("pore_size", "triple_lines"))
    return {key: average(key, [each[key] for each in found], Reasons())[1] for key in keys}


def source_summary(specimen: Specimen) -> Analysis | None:
    """For a run to keep. Of a large scan it is its middle's, if that shows both phases."""
    specimen, part = specimen.trimmed(), {}
    if specimen.medium.size > LARGEST_SIDE**3:
        specimen = specimen.within(middle(specimen.medium.shape, LARGEST_SIDE**3))
        if not (specimen.medium.any() and specimen.shows_anything):
            return None
        specimen, part = specimen.trimmed(), {"part": True}
    return {key: value for key, value in summary_of(specimen).items() if key != "pore_size"} | part


def _decay_length(specimen: Specimen, axis: int, phi: float) -> float | None:
    medium, periodic, mask = specimen.voxels
    lags, chi = sparse_lags(medium.shape[axis]), [phi * (1 - phi)]
    for lag in lags[1:]:
        chi.append(chi[0] - unlike_share(medium, axis, lag, periodic, mask) / 2)
        if not chi[-1] > chi[0] / math.e:
            break
    return correlation_length(specimen.sides[axis] * np.array(lags[: len(chi)]), np.array(chi))
