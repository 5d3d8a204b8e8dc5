"""What two-point statistics leave open: chords, pore sizes and connectivity."""

import numpy as np

from hpcmedia.analysis.analysis_tree import AXES, PHASES, Analysis, by_axis, curve
from hpcmedia.core.arrays import Integers, Mask, Medium
from hpcmedia.core.masks import volume_fraction
from hpcmedia.core.undefined import Reasons
from hpcmedia.descriptors.censoring import walled
from hpcmedia.descriptors.chords import chord_lengths, find_runs
from hpcmedia.descriptors.cluster_function import cluster_function
from hpcmedia.descriptors.clusters import Clusters, number_clusters
from hpcmedia.descriptors.euler import euler_characteristic
from hpcmedia.descriptors.lineal_path import lineal_path, segments
from hpcmedia.descriptors.pairs import sparse_lags
from hpcmedia.descriptors.pore_size import pore_sizes
from hpcmedia.descriptors.surface import face_rates
from hpcmedia.parallel import threads

NO_Z = "a slice has no z axis"
TOO_THIN = "the sample is too small or too thin to hold its larger pores whole"
# In a slice, these stay within its plane, and so are not those of the volume.
BY_DIMENSION = ("pore_size", "mean_pore_size", *(f"cluster_function_{axis}" for axis in AXES))


def morphology(
    medium: Medium, periodic: bool, mask: Mask | None, reasons: Reasons
) -> tuple[Analysis, dict[str, Clusters]]:
    """Also gives each phase's clusters, which it has to find anyway."""
    labels = walled(medium, periodic, mask)
    curves = _along_lines(labels, medium.shape, periodic, mask)
    clusters, joined = _connected(medium, periodic, mask)
    sizes = pore_sizes(labels)
    curves |= joined | size_curve(sizes.shares)
    for name, columns in list(curves.items()):
        for key in (key for key, values in columns.items() if None in values):
            reasons[f"{name}.{key}"] = "the sample shows no such length whole"
        if medium.ndim == 2 and name.endswith("_y"):
            curves[f"{name[:-1]}z"], reasons[f"{name[:-1]}z"] = None, NO_Z
    if sizes.mean is None:
        reasons["mean_pore_size"] = TOO_THIN
    numbers = {
        "mean_chord": mean_chords(medium, periodic, mask, reasons),
        "mean_pore_size": sizes.mean,
        **euler_numbers(medium, periodic, mask, reasons),
    }
    return numbers | curves, clusters


def size_curve(shares: np.ndarray) -> Analysis:
    return {"pore_size": curve("pore_size", np.arange(len(shares)) + 0.5, shares)}


def mean_chords(medium: Medium, periodic: bool, mask: Mask | None, reasons: Reasons) -> Analysis:
    """A phase's length of line over its number of chords, which no border can bias."""
    phi, rates = volume_fraction(medium, mask), face_rates(medium, periodic, mask)
    means = {}
    for name, value in PHASES.items():
        share = phi if value else 1 - phi
        means[name] = by_axis([2 * share / rate if rate > 0 else None for rate in rates])
        for axis in (axis for axis in AXES if means[name][axis] is None):
            endless = axis in AXES[: medium.ndim]
            reasons[f"mean_chord.{name}.{axis}"] = "no chord ends on this axis" if endless else NO_Z
    return means


def euler_numbers(medium: Medium, periodic: bool, mask: Mask | None, reasons: Reasons) -> Analysis:
    """Under separate keys, as that of a plane is per area."""
    own, other = ("euler_characteristic", "euler_characteristic_2d")[
        :: 1 if medium.ndim > 2 else -1
    ]
    reasons[other] = "only a slice has this" if medium.ndim > 2 else "a slice cannot tell"
    return {own: euler_characteristic(medium, periodic, mask), other: None}


def _along_lines(
    labels: Medium, shape: tuple[int, ...], periodic: bool, mask: Mask | None
) -> Analysis:
    curves: Analysis = {}
    inside = None if mask is None else walled(mask.view(np.uint8), periodic, None)
    for letter, axis in zip(AXES, reversed(range(len(shape))), strict=False):
        runs, side = find_runs(labels, axis), shape[axis]
        r = np.arange(side // 2 + 1)
        if inside is None:
            places: Integers = np.prod(shape) // side * (side - (0 * r if periodic else r))
        else:
            places = segments(find_runs(inside, axis), 1)[: len(r)]
        name = f"chord_length_{letter}"
        shares = (chord_lengths(runs, value).shares[1:side] for value in PHASES.values())
        curves[name] = curve(name, np.arange(1.0, side), *shares)
        name = f"lineal_path_{letter}"
        paths = (lineal_path(runs, value, places) for value in PHASES.values())
        curves[name] = curve(name, r.astype(float), *paths)
    return curves


def _connected(
    medium: Medium, periodic: bool, mask: Mask | None
) -> tuple[dict[str, Clusters], Analysis]:
    clusters, joined, curves = {}, [], {}
    numbered = threads.each(lambda v: number_clusters(medium == v, periodic, mask), PHASES.values())
    for name, (found, numbers) in zip(PHASES, numbered, strict=True):
        clusters[name] = found
        joined.append([cluster_function(numbers, n, periodic, mask) for n in range(medium.ndim)])
    for letter, axis in zip(AXES, reversed(range(medium.ndim)), strict=False):
        name, r = f"cluster_function_{letter}", np.array(sparse_lags(medium.shape[axis]), float)
        curves[name] = curve(name, r, *(phase[axis] for phase in joined))
    return clusters, curves
