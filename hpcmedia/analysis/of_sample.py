"""The analysis of one voxel medium."""

from dataclasses import asdict, dataclass

import numpy as np

from hpcmedia.analysis import extrapolation, sections
from hpcmedia.analysis.analysis_tree import AXES, Analysis, Request, by_axis, curve, decades
from hpcmedia.analysis.morphology import NO_Z, morphology
from hpcmedia.analysis.statistics import Statistics
from hpcmedia.core.arrays import Floats, Mask, Medium
from hpcmedia.core.masks import trimmed
from hpcmedia.core.undefined import Reasons
from hpcmedia.descriptors.clusters import Clusters
from hpcmedia.descriptors.small_k import Fit
from hpcmedia.descriptors.surface import STAIRCASE, voxel_face_area

_NO_FLAT_ENDS = "the mask leaves no flat ends to span between; take a box inside with --crop"


@dataclass(frozen=True)
class Measured:
    """`analysis` still lacks the dielectric constant, whose wavenumbers another sample may set."""

    analysis: Analysis
    statistics: Statistics
    law: Fit | None


def analyze_sample(
    medium: Medium, periodic: bool, times: Floats | None, mask: Mask | None = None
) -> Measured:
    reasons, notes, shape = Reasons(), list[str](), list(medium.shape)
    medium, mask = trimmed(medium, mask, periodic)
    shapes, found = morphology(medium, periodic, mask, reasons)
    statistics = Statistics(medium, periodic, reasons, mask)
    phi = statistics.phi
    clusters = _clusters(found, statistics.is_volume, reasons, notes)
    closed = is_closed(clusters)
    box = sections.flow(statistics.lp2, phi, reasons, closed=closed)
    if statistics.no_modes is None:
        order = extrapolation.large_scale_order(statistics.waves, phi, reasons)
    else:
        order = extrapolation.unknown_order(statistics.no_modes, reasons)
    order.tree["long_time"]["box_limit"] = statistics.longest_time

    def infinite_lp2() -> float:
        lp2 = box["lp2"] or statistics.lp2()
        return lp2 + extrapolation.correction(order, lp2, statistics.shortfall)[0]

    if statistics.correlation_length is None:
        reasons["correlation_length"] = "χ(r) stays above χ(0)/e throughout the sample"
    if statistics.is_small and not statistics.is_box:
        notes.append("χ(r) has not died out within the image, so ℓp² is probably too low.")
    if not statistics.is_volume and box["lp2"] and (noise := statistics.lp2_noise()):
        notes.append(f"The slice's ℓp² differs by direction: ± {noise / box['lp2']:.0%}.")
    if mask is not None and statistics.is_volume:
        notes.append(
            f"With a mask, χ̃ is the transform of χ(r), so it is blurred over about "
            f"{2 * np.pi / statistics.reach:.2g} radians per voxel."
        )
    faces = voxel_face_area(medium, periodic, mask)
    analysis = {
        "shape": shape,
        "periodic": periodic,
        "phi": phi,
        **box,
        "infinite_medium": sections.flow(
            infinite_lp2, phi, reasons, prefix="infinite_medium.", closed=closed
        ),
        **order.tree,
        "correlation_length": statistics.correlation_length,
        "specific_surface": faces / STAIRCASE,
        "voxel_face_surface": faces,
        "anisotropy": statistics.anisotropy,
        "clusters": clusters,
        **shapes,
        **_isotropic_curves(statistics, times, reasons, notes),
        **_axis_curves(statistics, reasons),
        "dielectric": None,
    }
    if closed and clusters and clusters["phase2"]["percolating_fraction"] is None:
        reasons |= dict.fromkeys([key for key in reasons if "permeability" in key], _NO_FLAT_ENDS)
    return Measured(analysis | {"reasons": dict(reasons), "notes": notes}, statistics, order.law)


def with_dielectric(measured: Measured, request: Request) -> Analysis:
    reasons, notes = Reasons(measured.analysis["reasons"]), list(measured.analysis["notes"])
    found = _dielectric(measured.statistics, measured.law, request, reasons, notes)
    return measured.analysis | {"dielectric": found, "reasons": dict(reasons), "notes": notes}


def is_closed(clusters: Analysis | None) -> bool:
    return clusters is not None and not any(clusters["phase2"]["percolates"].values())


def _clusters(
    by_phase: dict[str, Clusters], is_volume: bool, reasons: Reasons, notes: list[str]
) -> Analysis | None:
    if not is_volume:
        reasons["clusters"] = "a slice cannot tell what is connected in three dimensions"
        notes.append("The slice is taken to come from an isotropic volume whose pores percolate.")
        notes.append("A slice's pore sizes and cluster function are those within its plane.")
        return None
    clusters: Analysis = {}
    for name, found in by_phase.items():
        along = by_axis(found.percolates)
        clusters[name] = asdict(found) | {"percolates": along}
        untold = [f"percolates.{axis}" for axis in AXES if along[axis] is None]
        untold += ["percolating_fraction"] * (found.percolating_fraction is None)
        reasons |= {f"clusters.{name}.{key}": _NO_FLAT_ENDS for key in untold}
    pores = clusters["phase2"]
    blocked = [axis for axis in AXES if pores["percolates"][axis] is False]
    if blocked and any(pores["percolates"].values()):
        notes.append(
            f"Nothing flows along {' or '.join(blocked)}; the permeability is an isotropic value."
        )
    if 0 < (pores["percolating_fraction"] or 0) < 0.9:
        notes.append(
            f"{1 - pores['percolating_fraction']:.0%} of the pore space is closed, which the "
            "permeability formulas do not know: expect less flow."
        )
    return clusters


def _isotropic_curves(
    statistics: Statistics, times: Floats | None, reasons: Reasons, notes: list[str]
) -> Analysis:
    limit = statistics.longest_time
    times = decades(1e-2, limit, 5) if times is None else times
    if statistics.is_box and times.max() > limit:
        notes.append(
            f"Beyond Dt = {limit:.4g} voxel² the excess decays faster, as the box is finite."
        )
    radii = decades(1, max(statistics.widest_window, 1), 10)
    curves = {
        "spreadability": (times, statistics.excess(times)),
        "spectral_density": statistics.spectral_density,
        "autocovariance": statistics.radial,
        "volume_fraction_variance": (radii, statistics.variance(radii)),
    }
    section = {name: curve(name, *columns) for name, columns in curves.items()}
    for name, columns in section.items():
        for key in (key for key, values in columns.items() if None in values):
            reasons[f"{name}.{key}"] = "beyond the image's size, or lost in the noise of its χ(r)"
    return section


def _axis_curves(statistics: Statistics, reasons: Reasons) -> Analysis:
    section: Analysis = {}
    for axis, letter in zip((-1, -2, -3), AXES, strict=True):
        spectrum, correlation = f"spectral_density_{letter}", f"autocovariance_{letter}"
        section[spectrum] = section[correlation] = None
        if statistics.no_modes is None:
            section[spectrum] = curve(spectrum, *statistics.octant.on_axis(axis))
        elif statistics.is_volume:
            reasons[spectrum] = statistics.no_modes
        else:
            reasons[spectrum] = "a slice gives χ̃ only as an average over directions"
        if -axis <= len(statistics.shape):
            values = statistics.on_axes[axis]
            section[correlation] = curve(correlation, np.arange(float(len(values))), values)
        else:
            reasons[correlation] = NO_Z
    return section


def _dielectric(
    statistics: Statistics, law: Fit | None, request: Request, reasons: Reasons, notes: list[str]
) -> Analysis | None:
    shells, means = statistics.spectral_density
    known = np.isfinite(means)
    if request.phases is not None and not known.any():
        reasons["dielectric"] = reasons["spectral_density.density"]
        return None
    shells, means = shells[known], means[known]

    def density(k: Floats) -> Floats:
        """The shell means joined up, with the small-k law below them and Porod's above."""
        values = np.interp(k, shells, means) * np.minimum(1, shells[-1] / k) ** 4
        if law is not None:
            values[k < shells[0]] = law(k[k < shells[0]])
        return values

    if request.phases is not None:
        notes.append(
            f"Below Q = {shells[0] / 2:.3g} per voxel, the scattering loss in Im ε rests on χ̃ "
            "extrapolated beyond the sample's longest waves."
        )
    return sections.dielectric(density, statistics.phi, statistics.length, request, reasons, notes)
