"""How hard to shape, for a region and a volume fraction.

The laws are fits to scans over a from 3 to 25 and φ from 0.05 to 0.5, about their best values at
a = 5 and φ = 0.5. The error changes little within a factor of two of each.
"""

import math
from dataclasses import dataclass

from hpcmedia.stages.noise_shaping.choice import Lengths, balance_of, mean_lengths

# Beyond this, rounding spoils Levinson's recursion.
_MOST_SUPPRESSION = 1e10


@dataclass(frozen=True)
class Recipe:
    """Energies are in the units of `plane.py`.

    suppression: how much more the power inside the region weighs than that outside.
    flip_cost: what the weights are scaled to make one flip cost, halfway through the sweep.
    sweeps: over an ordinary plane.
    seam_sweeps: over a stiff plane, for each tenfold rise of its weights.
    last_sweeps: the same for the last plane, which leaves most error.
    reach: how far a flip is felt within a sweep, in units of a. The next sweep adds the rest.
    guide_steps, softness: see `Guide`.
    contrast: the share of the soft cut that is aimed at. Shaping adds its noise to the waves
        that run along z, so these must start a little weaker than the others.
    price: of a voxel on the wrong side of the guide's interface, for each unit of the guide.
    tension: the price of a face.
    seam_temperature: at which the seam's planes are annealed.
    seam_surplus: how many planes' worth of faces across z the seam will add.
    """

    suppression: float
    flip_cost: float
    sweeps: int
    seam_sweeps: int
    last_sweeps: int
    reach: float
    guide_steps: int
    softness: float
    contrast: float
    price: float
    tension: float
    seam_temperature: float
    seam_surplus: float

    @classmethod
    def of(cls, lengths: Lengths, phi: float, planes: int) -> "Recipe":
        a, fine = mean_lengths(lengths)
        # Coarse media have broad, smooth interfaces. A dilute phase has few to steer with.
        coarseness, balance = min(a / 5, 8.0), max(balance_of(phi), 0.1)
        # Fine media run out of voxels to flip. In coarse ones, more would not show beside the seam.
        exponent = min(0.9 * fine**1.46, math.log(5 * fine**5), math.log(_MOST_SUPPRESSION))
        # The seam's error falls as about the 0.4th power of its sweeps. A long box can afford more.
        effort = min(max(planes / 128, 1), 3)
        return cls(
            suppression=math.exp(exponent * balance**0.4),
            flip_cost=max(1.8 / coarseness, 0.25) / balance**0.4 / max(balance, 0.7) ** 0.75,
            sweeps=round(max(7 / coarseness**0.4, 5)),
            seam_sweeps=round(8 * effort),
            last_sweeps=round(24 * effort),
            reach=max(2.5 / coarseness**0.25, 1.8),
            guide_steps=round(10 * coarseness**0.3),
            softness=0.05,
            contrast=max(1 - 0.04 / (coarseness * balance) ** 2, 0.92),
            price=0.42 * coarseness**0.2,
            tension=0.05 / coarseness**0.4 / balance**0.6,
            seam_temperature=min(max(0.5 / coarseness**1.3, 0.05), 0.5),
            seam_surplus=balance,
        )
