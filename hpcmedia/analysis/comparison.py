"""Two samples side by side: each one's traits and curves, and where they differ."""

import numpy as np

from hpcmedia.analysis.analysis_tree import AXES, CURVES, Analysis, curve, find, in_metres
from hpcmedia.analysis.comparison_table import ROWS
from hpcmedia.analysis.differences import large_differences, ratio
from hpcmedia.analysis.morphology import NO_Z, morphology, size_curve
from hpcmedia.analysis.traits import sections, traits
from hpcmedia.core.arrays import Mask, Medium
from hpcmedia.core.masks import trimmed
from hpcmedia.core.undefined import Reasons
from hpcmedia.descriptors.autocovariance import autocovariance
from hpcmedia.descriptors.censoring import walled
from hpcmedia.descriptors.pore_size import pore_sizes

NAMES = ("A", "B")


def describe(medium: Medium, periodic: bool, mask: Mask | None, *, in_plane: bool) -> Analysis:
    """`in_plane` is for a volume that is compared with a slice."""
    medium, mask = trimmed(medium, mask, periodic)
    reasons = Reasons()
    curves = {
        k: v for k, v in morphology(medium, periodic, mask, reasons)[0].items() if k in CURVES
    }
    reasons = Reasons({key: why for key, why in reasons.items() if key.split(".")[0] in CURVES})
    if in_plane and medium.ndim == 3:
        curves |= size_curve(pore_sizes(walled(*sections(medium, periodic, mask))).shares)
        for name in (f"cluster_function_{axis}" for axis in AXES):
            curves[name], reasons[name] = None, "a volume's clusters are not those of a slice"
    chi = autocovariance(medium, periodic=periodic, mask=mask)
    for axis, name in enumerate(f"autocovariance_{letter}" for letter in AXES):
        if axis < medium.ndim:
            values = chi.along(-1 - axis)
            curves[name] = curve(name, np.arange(float(len(values))), values)
        else:
            curves[name], reasons[name] = None, NO_Z
    found = traits(medium, periodic, mask, in_plane=in_plane)
    return found | curves | {"reasons": found["reasons"] | reasons}


def side_by_side(first: Analysis, second: Analysis) -> Analysis:
    """Each is a description, with its "voxel_size" and any solved values."""
    ratios: Analysis = {}
    for _, key in ROWS:
        *branches, leaf = key.split(".")
        branch = ratios
        for name in branches:
            branch = branch.setdefault(name, {})
        branch[leaf] = ratio(first, second, key)
    a, b = (
        each | {"physical": each["voxel_size"] and in_metres(each, each["voxel_size"])}
        for each in (first, second)
    )
    return {
        "a": a,
        "b": b,
        "ratio": ratios,
        "differences": large_differences(first, second, NAMES),
        "notes": _notes(first, second),
    }


def _notes(first: Analysis, second: Analysis) -> list[str]:
    notes = []
    if (first["voxel_size"] is None) != (second["voxel_size"] is None):
        notes.append("only one has a voxel size, so their voxels are taken to be the same size")
    if len(first["shape"]) != len(second["shape"]):
        notes.append("to be like the slice's, the volume's pore sizes are those in its xy sections")
    elif first["periodic"] != second["periodic"] and len(first["shape"]) == 3:
        notes.append(
            "pores span a scan if they join two faces, and a periodic box if they go round"
        )
    for name, each in zip(NAMES, (first, second), strict=True):
        for key in ("correlation_length", "mean_pore_size", "spanning_share"):
            if why := find(each, f"reasons.{key}"):
                notes.append(f"{name} lacks a {key.replace('_', ' ')}: {why}")
    return notes
