"""The darcy, and permeabilities as people write them."""

import re
from typing import Any

from hpcmedia.core import checks
from hpcmedia.core.errors import InputError

DARCY = 9.869233e-13

_IN_DARCY = re.compile(r"\s*([-+.\deE]+)\s*(|m|milli|[uµμ]|micro|n|nano)(?i:d|darcys?|darcies)\s*")
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}
_MICRO = 1e-6


def permeability(flag: str, value: Any) -> tuple[float, bool]:
    """In m² if it has a unit, or else in voxel²; and whether it has one."""
    if not (isinstance(value, str) and isinstance(checks.number_or_text(value), str)):
        return checks.area(flag, value, None), False
    if match := _IN_DARCY.fullmatch(value):
        return checks.not_negative(flag, match[1]) * _PREFIXES.get(match[2], _MICRO) * DARCY, True
    try:
        return checks.area(flag, value, _MICRO) * _MICRO**2, True
    except InputError:
        raise InputError(
            f"cannot read {flag} {value!r}: give a positive number of voxel², or one with a unit, "
            "as in 2darcy, 150mD or 0.5um2"
        ) from None
