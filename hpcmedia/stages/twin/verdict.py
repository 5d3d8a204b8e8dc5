"""How close a twin has come to its scan, as a number and as a note for the user."""

import math
from collections.abc import Iterable

# What a twin may differ by: in χ/φ₁φ₂ along an axis, and in surface.
_CORRELATION, _SURFACE = 0.03, 0.1
_MARK = "χ/φ₁φ₂ along the axes is within"


def distance(correlation: float, surface: float) -> float:
    """In units of what a twin may differ by."""
    return max(correlation / _CORRELATION, abs(math.log(surface)) / math.log(1 + _SURFACE))


def verdict(when: str, correlation: float, surface: float, pores: str, cure: str) -> str:
    """It is a warning if there is a `cure`."""
    found = (
        f"{when}, {_MARK} {correlation:.3f} of the scan's, the surface is {surface:.2f} times "
        f"the scan's, {pores}"
    )
    return f"warning: the twin falls short: {found}; {cure}" if cure else found


def without_verdict(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(note for note in notes if _MARK not in note)
