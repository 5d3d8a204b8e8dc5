"""What keeps a plane looking like the guide, and joined smoothly to the planes beside it."""

import numpy as np

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.core.compiling import kernel
from hpcmedia.stages.noise_shaping.guide import soft_cut

# For leaving a voxel of the plane before with no neighbour of its phase: more than a flip gains.
_ISOLATION = 4.0


@kernel
def price_ones(
    earlier: Medium,
    before: Medium,
    field: Floats,
    after: Floats,
    rates: Floats,
    top: int,
    prices: Floats,
) -> None:
    """The price of a one at each voxel of a band of rows, which begins at the row `top`.

    earlier, before: the last two planes of the front. field, after: the guide, here and next.
    rates: the price of a face across z; and the recipe's `price` and `softness`.
    """
    tension, price, softness = rates[0], rates[1], rates[2]
    for y in range(top, top + len(prices)):
        row, above, here, below = (
            prices[y - top],
            before[y - 1],
            before[y],
            before[y + 1 - len(before)],
        )
        for x in range(len(row)):
            faces = np.float32(1 - here[x]) - soft_cut(after[y, x], softness)
            row[x] = (tension + tension) * faces - price * field[y, x]
        for x in range(len(row)):
            own = here[x]
            exposed = (own ^ earlier[y, x]) & (own ^ above[x]) & (own ^ below[x])
            if exposed and own != here[x - 1] and own != here[x + 1 - len(row)]:
                row[x] += _ISOLATION * (1 - 2.0 * own)
