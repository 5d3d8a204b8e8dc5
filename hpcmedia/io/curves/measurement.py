"""A scattering curve as its file gives it, and the choice of one among several."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError

_MOST_LISTED = 12
_IN_VIEW = 0.9


@dataclass(frozen=True, eq=False)
class Measurement:
    """Points in the file's order and units. NaN stands for what is masked or not given.

    slit: the slit length by which each point is smeared; 0 for none. It is in `slit_unit`, or
        with none in the unit of q.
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
    slit_unit: str = ""


def unshadowed(intensity: Floats, shadow: Floats) -> Floats:
    """Masked by the shadow factor, the share of a ring that the beamstop leaves in view.

    A column with nothing in view is a placeholder, or NIST's negative slit length.
    """
    hidden = (shadow >= 0) & (shadow < _IN_VIEW)
    return np.where(hidden & (shadow >= _IN_VIEW).any(), np.nan, intensity)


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
