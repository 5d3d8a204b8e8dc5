"""The few numbers by which two media are compared. None of them needs an FFT."""

import math

import numpy as np

from hpcmedia.analysis.analysis_tree import Analysis, by_axis
from hpcmedia.analysis.morphology import TOO_THIN, euler_numbers, mean_chords
from hpcmedia.core.arrays import Mask, Medium
from hpcmedia.core.masks import trimmed, volume_fraction
from hpcmedia.core.undefined import Reasons
from hpcmedia.descriptors.censoring import walled
from hpcmedia.descriptors.clusters import find_clusters
from hpcmedia.descriptors.pairs import sparse_lags, unlike_share
from hpcmedia.descriptors.pore_size import pore_sizes
from hpcmedia.descriptors.real_space import correlation_length
from hpcmedia.descriptors.surface import STAIRCASE, voxel_face_area

# A run measures at most a cube of this side, so that its cost and memory have a bound.
LARGEST_SIDE = 256
_SECTIONS = 32


def traits(
    medium: Medium, periodic: bool, mask: Mask | None = None, *, in_plane: bool = False
) -> Analysis:
    """With `in_plane`, a volume's pore size and Euler number are those that its slices show."""
    reasons, phi = Reasons(), volume_fraction(medium, mask)
    seen = sections(medium, periodic, mask) if in_plane else (medium, periodic, mask)
    lengths = [_decay_length(medium, axis, periodic, mask, phi) for axis in range(medium.ndim)]
    found: Analysis = {
        "shape": list(medium.shape),
        "periodic": periodic,
        "porosity": 1 - phi,
        "specific_surface": voxel_face_area(medium, periodic, mask) / STAIRCASE,
        "correlation_length": by_axis(lengths),
        "mean_chord": mean_chords(medium, periodic, mask, reasons),
        "mean_pore_size": pore_sizes(walled(*seen)).mean,
        **euler_numbers(*seen, reasons),
        "spanning_share": None,
        "spans": by_axis([]),
    }
    if medium.ndim == 3:
        pores = find_clusters(medium == 0, periodic, mask)
        found |= {"spanning_share": pores.percolating_fraction, "spans": by_axis(pores.percolates)}
    if found["spanning_share"] is None:
        cause = "a slice" if medium.ndim == 2 else "a sample without flat ends"
        reasons["spanning_share"] = f"{cause} cannot tell whether its pores span"
    if found["mean_pore_size"] is None:
        reasons["mean_pore_size"] = TOO_THIN
    if None in lengths:
        reasons["correlation_length"] = "along an axis, χ(r) stays above χ(0)/e for half the side"
    return found | {"reasons": dict(reasons)}


def source_traits(medium: Medium, periodic: bool, mask: Mask | None) -> Analysis | None:
    """For a run to keep. Of a large scan they are its middle's, if that shows both phases."""
    medium, mask = trimmed(medium, mask, periodic)
    if medium.size <= LARGEST_SIDE**3:
        return traits(medium, periodic, mask)
    side = max(medium.shape)
    while math.prod(min(side, each) for each in medium.shape) > LARGEST_SIDE**3:
        side -= 1
    middle = tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in medium.shape)
    medium, mask = np.ascontiguousarray(medium[middle]), None if mask is None else mask[middle]
    if not medium.any() or volume_fraction(medium, mask) == 1:
        return None
    medium, mask = trimmed(medium, mask, False)
    return traits(medium, False, mask) | {"part": True}


def sections(medium: Medium, periodic: bool, mask: Mask | None) -> tuple[Medium, bool, Mask | None]:
    """Evenly spaced xy planes of a volume as one slice, with a masked row between them."""
    if medium.ndim == 2:
        return medium, periodic, mask
    step, gap = math.ceil(len(medium) / _SECTIONS), ((0, 0), (0, 1), (0, 0))
    inside = np.ones(medium[::step].shape, bool) if mask is None else mask[::step]
    width = medium.shape[-1]
    return (
        np.pad(medium[::step], gap).reshape(-1, width),
        False,
        np.pad(inside, gap).reshape(-1, width),
    )


def _decay_length(
    medium: Medium, axis: int, periodic: bool, mask: Mask | None, phi: float
) -> float | None:
    lags, chi = sparse_lags(medium.shape[axis]), [phi * (1 - phi)]
    for lag in lags[1:]:
        chi.append(chi[0] - unlike_share(medium, axis, lag, periodic, mask) / 2)
        if not chi[-1] > chi[0] / math.e:
            break
    return correlation_length(np.array(lags[: len(chi)]), np.array(chi))
