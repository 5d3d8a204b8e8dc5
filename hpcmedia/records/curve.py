"""The measurement behind a scattering target, as it is stored with a run."""

from dataclasses import dataclass

from hpcmedia.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class MeasuredCurve:
    """Points in rising order of q, in the file's units.

    A spectrum χ̃(k) in voxel units scatters `scale * χ̃(k_per_q * q) + background`,
    smeared by the slit.

    uncertainty: the file's, or else estimated from the scatter of the points.
    slit: each point's slit length; 0 for none.
    fit: the fitted intensity, background and smearing included; NaN at points that were left out.
    """

    q: Floats
    intensity: Floats
    uncertainty: Floats
    slit: Floats
    fit: Floats
    q_unit: str
    intensity_unit: str
    k_per_q: float
    scale: float
    background: float
