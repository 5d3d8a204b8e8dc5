"""What a twin is to share with its scan, as it is stored with a run."""

from dataclasses import dataclass

from hpcmedia.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Structure:
    """correlation: χ(r)/φ₁φ₂ by lag [z, y, x]; its sides are odd, with lag 0 at the centre.

    gauge: the name of the one in `stages/twin/gauges.py` that suits the scan.
    readings: what that gauge tells of the scan.
    labels: the scan's own values, rising, if the twin keeps more than two. The first one then
        stands for the pores.
    """

    correlation: Floats
    gauge: str
    readings: Floats
    labels: tuple[float, ...] = ()
