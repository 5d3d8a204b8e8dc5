"""A scattering curve as its file gives it, and the choice of one among several."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError

_MOST_LISTED = 12


@dataclass(frozen=True, eq=False)
class Measurement:
    """Points in the file's order and units. NaN stands for what is masked or not given.

    slit: the slit length by which each point is smeared, in the unit of q; 0 for none.
    q_units: every unit that the file states for q. usual_unit: that of its format.
    """

    q: Floats
    intensity: Floats
    uncertainty: Floats
    slit: Floats
    q_units: tuple[str, ...] = ()
    intensity_unit: str = ""
    notes: tuple[str, ...] = ()
    usual_unit: str | None = None


def choose_curve(path: Path, names: Sequence[Sequence[str]], wanted: int | str | None) -> int:
    """The index of a curve, from its number or from any of its names."""
    if wanted is None and len(names) == 1:
        return 0
    text = str(wanted).strip().casefold()
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(names):
        return int(text) - 1
    found = [i for i, each in enumerate(names) if text in (name.casefold() for name in each)]
    if wanted is not None and len(found) == 1:
        return found[0]
    shown = (found if wanted is not None and found else range(len(names)))[:_MOST_LISTED]
    listed = "; ".join(f"{i + 1}: {next(filter(None, names[i]), 'unnamed')}" for i in shown)
    more = "; …" if len(shown) == _MOST_LISTED < len(names) else ""
    fault = "" if wanted is None else f", and {len(found) or 'none'} of them called {wanted!r}"
    raise InputError(
        f"{path} holds {len(names)} curve{'s' * (len(names) > 1)}{fault}; give --curve with the "
        f"number or the name of one ({listed}{more})"
    )
