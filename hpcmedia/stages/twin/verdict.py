"""How close a twin has come to its scan, as a number and as a note for the user."""

import math
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple

from hpcmedia.core.notes import detail, warning

# What a twin may differ by: in χ/φ₁φ₂ along an axis, and by what factor in surface.
_CORRELATION, _SURFACE = 0.03, 1.1
# And the share of it that one copied piece may be.
_COPIED = 0.05
_MET, _MISSED = "compared with the scan", "the twin falls short"
_CURE = "it meets its other aims, and a larger --size or another --seed may come closer"


class Finding(NamedTuple):
    """A clause on one quantity, and its aim. The miss is in units of that, and may have a sign."""

    text: str
    aim: str
    miss: float

    @classmethod
    def of_gap(cls, what: str, gap: float, allowed: float) -> "Finding":
        miss = gap / allowed
        return cls(f"{what} differs by up to {gap:.{figures(3, miss)}f}", f"{allowed:g}", miss)

    @classmethod
    def of_ratio(cls, what: str, ratio: float, factor: float) -> "Finding":
        miss = abs(math.log(max(ratio, 1e-3))) / math.log(factor)
        text = f"{what} is {ratio:.{figures(2, miss)}f} times the scan's"
        return cls(text, f"a factor of {factor:g}", miss)

    def of_label(self, names: Sequence[str], place: int) -> "Finding":
        return self._replace(text=f"{self.text} for {names[place]}") if names else self


def figures(usual: int, miss: float) -> int:
    """How many to show, so that rounding does not make a narrow miss look like a pass."""
    return usual + (int(-math.log10(abs(miss) - 1)) if 1 < abs(miss) < 2 else 0)


def on_pairs(correlation: float, faces: float, factor: float = _SURFACE) -> list[Finding]:
    return [
        Finding.of_gap("χ/φ₁φ₂ along the axes", correlation, _CORRELATION),
        Finding.of_ratio("the number of voxel faces", faces, factor),
    ]


def as_solved(findings: Iterable[Finding], periodic: bool) -> list[Finding]:
    """With the boundary conditions, where they are not those of a periodic medium."""
    sides = "" if periodic else "between sealed sides, "
    return [each._replace(text=sides + each.text) for each in findings]


def distance(correlation: float, faces: float) -> float:
    return max(each.miss for each in on_pairs(correlation, faces))


def verdict(findings: Sequence[Finding], when: str = "", cure: str = _CURE) -> list[str]:
    """A note on what was met, and a warning on what was not."""
    met = "; ".join(text for text, _, miss in findings if abs(miss) <= 1)
    missed = "; ".join(f"{text} (aim: within {aim})" for text, aim, m in findings if abs(m) > 1)
    notes = [detail(f"{_MET}, {when}{met}"), warning(f"{_MISSED}: {when}{missed}; {cure}")]
    return list(compress(notes, (met, missed)))


def on_copying(share: float) -> str:
    found = f"the largest piece copied whole from the scan is {100 * share:.1f} % of the twin"
    if share > _COPIED:
        doubt = f"{found}, so the twin may not be an independent sample"
        return warning(doubt, cure="a larger --size lowers that share")
    return found


def without_verdict(notes: Iterable[str]) -> tuple[str, ...]:
    """The third mark is that of a verdict in format 2."""
    marks = _MET, _MISSED, "along the axes is within"
    return tuple(note for note in notes if not any(mark in note for mark in marks))
