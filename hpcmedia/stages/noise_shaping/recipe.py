"""How hard to shape, for a region and a volume fraction.

The laws are fits to scans over a from 3 to 25 and φ from 0.05 to 0.5, about their best values at
a = 5 and φ = 0.5. The error changes little within a factor of two of each.
"""

import math
from dataclasses import dataclass

# Beyond this, rounding spoils Levinson's recursion.
_MOST_SUPPRESSION = 1e10


@dataclass(frozen=True)
class Recipe:
    """Energies are in the units of `plane.py`.

    suppression: how much more the power inside the region weighs than that outside.
    flip_cost: what the weights are scaled to make one flip cost, halfway through the sweep.
    guide_steps, softness: see `Guide`.
    contrast: the share of the soft cut that is aimed at. Shaping adds its noise to the waves
        that run along z, so these must start a little weaker than the others.
    price: of a voxel on the wrong side of the guide's interface, for each unit of the guide.
    tension: the price of a face.
    seam_temperature: at which the seam's planes are annealed. Hotter is deeper, but rougher.
    """

    suppression: float
    flip_cost: float
    guide_steps: int
    softness: float
    contrast: float
    price: float
    tension: float
    seam_temperature: float

    @classmethod
    def of(cls, lengths: tuple[float, float, float], phi: float) -> "Recipe":
        a = math.prod(lengths) ** (1 / 3)
        # Coarse media have broad, smooth interfaces. A dilute phase has few to steer with.
        coarseness, balance = min(a / 5, 8.0), max(4 * phi * (1 - phi), 0.1)
        # Fine media run out of voxels to flip. In coarse ones, more would not show beside the seam.
        exponent = min(0.9 * a**1.46, math.log(5 * a**5), math.log(_MOST_SUPPRESSION))
        return cls(
            suppression=math.exp(exponent * balance**0.36),
            flip_cost=max(1.8 / coarseness, 0.4) / balance**0.8,
            guide_steps=round(10 * coarseness**0.4),
            softness=0.15 / coarseness**0.3,
            contrast=max(1 - 0.04 / (coarseness * balance) ** 2, 0.92),
            price=0.3 * coarseness**0.4,
            tension=0.05 / coarseness**0.4,
            seam_temperature=min(max(0.5 / coarseness, 0.2), 0.5),
        )
