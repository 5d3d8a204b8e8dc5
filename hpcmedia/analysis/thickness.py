"""The local thickness of a specimen's phases or labels, as an analysis holds it."""

import math
from collections.abc import Mapping

from hpcmedia.analysis.analysis_tree import PHASES, Analysis, curve, extents_of
from hpcmedia.analysis.specimen import Specimen
from hpcmedia.core.arrays import Floats
from hpcmedia.core.undefined import Reasons
from hpcmedia.descriptors.thickness import local_thickness

_NO_BORDER = "it borders on nothing in the sample"
# A scan's border biases a mean thickness that is over this share of its shortest side.
_WIDEST_BALLS = 0.25
_CUT_BALLS = (
    "The sample is small for its thickest phase, and its border leaves that phase's local "
    "thickness uncertain by 10 % or more."
)


def thicknesses(specimen: Specimen, reasons: Reasons) -> tuple[Analysis, Analysis]:
    """The distributions with their means; and the standard errors of the former."""
    phases: Mapping[str, int] = {name: at for at, name in enumerate(specimen.names)} or PHASES
    found = local_thickness(*specimen.voxels, specimen.sides, len(phases))
    means = {name: float(found.means[value]) for name, value in phases.items()}
    lacking = [name for name, mean in means.items() if math.isnan(mean)]
    for name in lacking:
        reasons[f"local_thickness.{name}"] = reasons[f"mean_local_thickness.{name}"] = _NO_BORDER

    def as_curve(rows: Floats) -> Analysis:
        columns, keys = rows[list(phases.values())], ("diameter", *phases)
        return {"local_thickness": curve("local_thickness", found.diameters, *columns, keys=keys)}

    values = {"mean_local_thickness": means | dict.fromkeys(lacking)} | as_curve(found.shares)
    return values, as_curve(found.scatter)


def thickness_notes(analysis: Analysis, specimen: Specimen) -> list[str]:
    if specimen.periodic and specimen.mask is None:
        return []
    thickest = max(filter(None, analysis["mean_local_thickness"].values()), default=0)
    return [_CUT_BALLS] * (thickest > _WIDEST_BALLS * min(extents_of(specimen.heading()).values()))
