"""When to shape, and when to anneal afterwards. The limits come from scans against annealing."""

import math
from collections.abc import Sequence
from typing import Any

from hpcmedia.core.errors import InputError
from hpcmedia.records.settings import Settings, box_of, dimensions_of

Lengths = tuple[float, ...]

# From this side on, no move wraps round the box onto itself.
SMALLEST_SIZE = 16
# The sides of a single plane must be so many times a, or some of its moves would change no mode.
_FEWEST_IN_2D = 1.5
# Below this share, a phase leaves stretches of a plane with no interface to move, and annealing
# does as well. The second holds where annealing polishes.
_MOST_DILUTE, _MOST_DILUTE_POLISHED = 0.11, 0.14
# Times a^−1.5: below this share, a stealthy phase can only be a dust of single voxels.
_DUST = 1.5
# Above this a, annealing polishes with pairs of swaps, and gets far deeper.
_POLISHED = 6.8
# Shaping gains by the box's length. At φ = 0.5 it draws level with annealing at about 0.6a times a,
# but at no less than 4a and no more than 8a. Other φ need more, by a power of the balance.
_LENGTHS_PER_VOXEL, _FEWEST_LENGTHS, _MOST_LENGTHS, _BY_BALANCE = 0.6, 4, 8, 1.25
# In a shorter sweep, the planes of the seam would set one axis apart.
_SMALLEST_CHOSEN = 30
# Where annealing stalls at φ = 0.5: the error times a⁵ by swaps, and times a⁷ by polishing.
_SWAP_FLOOR, _POLISH_FLOOR = 3.7, 46.0
# It must stall at least so many times lower than shaping, to be worth the faces that it adds.
_WORTHWHILE = 1.5
# Annealing's time per voxel follows L²/a³. Up to this, it costs less than shaping did.
_AFFORDABLE = 200


def lengths_of(settings: Settings) -> Lengths:
    """a along x, y and, unless the box is a single plane, z."""
    a: Any = settings.a
    return a if isinstance(a, tuple) else (a,) * len(_sides_of(settings))


def _sides_of(settings: Settings) -> tuple[int, ...]:
    """In the same order."""
    return box_of(settings)[::-1][: dimensions_of(settings)]


def sweep_axis(shape: Sequence[int], lengths: Lengths) -> int:
    """The one that is the most times its a, which leaves the seam the smallest share of modes.

    shape, lengths: the box's sides and a, in the same order. Of equal axes, it is the first.
    """
    return max(range(len(shape)), key=lambda axis: shape[axis] / lengths[axis])


def planes_of(settings: Settings) -> int:
    """How many the sweep sets."""
    shape = box_of(settings)
    return shape[sweep_axis(shape, lengths_of(settings)[::-1])]


def mean_lengths(lengths: Lengths) -> tuple[float, float]:
    """The a of a sphere with as many modes; and one nearer the shortest, which limits stability."""
    a = math.prod(lengths) ** (1 / 3)
    return a, math.sqrt(a * min(lengths))


def balance_of(phi: float) -> float:
    """1 for equal phases, and less the fewer interfaces there are."""
    return 4 * phi * (1 - phi)


def _obstacle(settings: Settings) -> str | None:
    sides = _sides_of(settings)
    if settings.model != "stealthy":
        return "is for --model stealthy"
    if min(sides) < SMALLEST_SIZE:
        return f"needs --size {SMALLEST_SIZE} or more on each side"
    pairs = zip(sides, lengths_of(settings), strict=True)
    if len(sides) == 2 and any(side < _FEWEST_IN_2D * a for side, a in pairs):
        return f"needs sides of at least {_FEWEST_IN_2D} times --a in 2D"
    return None


def check_shapeable(settings: Settings) -> None:
    if obstacle := _obstacle(settings):
        raise InputError(f"--start shaping {obstacle}; give --start field")


def shaping_pays(settings: Settings, phi: float) -> bool:
    """Whether shaping gets at least as deep as a level cut with annealing, and as smooth."""
    if _obstacle(settings):
        return False
    if len(sides := _sides_of(settings)) == 2:
        # Swaps without a price on faces would get a little deeper, but far rougher.
        return True
    lengths = lengths_of(settings)
    a, fine = mean_lengths(lengths)
    fewest = min(max(_LENGTHS_PER_VOXEL * a, _FEWEST_LENGTHS), _MOST_LENGTHS)
    fewest /= balance_of(phi) ** _BY_BALANCE
    # The side of a cube whose sweep would be as many times its a.
    size = max(side / each for side, each in zip(sides, lengths, strict=True)) * min(lengths)
    roomy = size >= fewest * a * (1 - 1e-12) and planes_of(settings) >= _SMALLEST_CHOSEN
    least = _MOST_DILUTE_POLISHED if a > _POLISHED else _MOST_DILUTE
    return roomy and min(phi, 1 - phi) >= max(least, _DUST / fine**1.5)


def annealing_pays(settings: Settings, phi: float, error: float) -> bool:
    """Whether a shaped medium with this error is one that swaps can improve, at a like cost."""
    if len(sides := _sides_of(settings)) == 2:
        return False
    a, _ = mean_lengths(lengths_of(settings))
    floor = (_POLISH_FLOOR / a**7 if a > _POLISHED else _SWAP_FLOOR / a**5) / balance_of(phi)
    return error > _WORTHWHILE * floor and math.prod(sides) ** (2 / 3) / a**3 <= _AFFORDABLE
