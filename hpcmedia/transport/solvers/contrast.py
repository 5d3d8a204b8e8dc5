"""Conductivities that lie too far apart for double precision are moved closer together.

Across a wide gap, the better conductors are as good as perfect and the poorer ones as good as
insulators, however wide it is. So the answer is proportional to the conductivities on one side of
the gap, and can be scaled from that of a narrower one.
"""

from collections.abc import Sequence

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError

LARGEST_CONTRAST = 1e12
# Narrowing a gap to this ratio changes the answer by about its inverse.
LEAST_GAP = 1e6


def narrowed(conductivities: Sequence[float] | Floats) -> Floats:
    """The distinct values above zero, in rising order and over the best one.

    The widest gaps between them are cut to one width, so that they span `LARGEST_CONTRAST` at most.
    """
    values = np.unique(np.array(conductivities, float))
    values = values[values > 0]
    gaps, room = np.diff(np.log10(values)), np.log10(LARGEST_CONTRAST)
    if gaps.sum() <= room + 1e-9:
        return values / values[-1]
    rising = np.sort(gaps)
    widest = np.max((room - rising.cumsum() + rising) / np.arange(len(gaps), 0, -1))
    if widest < np.log10(LEAST_GAP) - 1e-9:
        raise InputError(
            f"the conductivities {values[0]:g} to {values[-1]:g} span more than "
            f"{LARGEST_CONTRAST:g} in too many steps to be solved together; give 0 to those that "
            "hardly conduct"
        )
    return 10 ** (np.append(0, np.minimum(gaps, widest).cumsum()) - room)
