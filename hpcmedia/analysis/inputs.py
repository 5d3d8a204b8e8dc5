"""Checks on the numbers that `analyze` and `design` are given."""

import cmath
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.core.units import parse_length
from hpcmedia.records.settings import MODEL_NAMES
from hpcmedia.transport.dielectric import Phases

# The quadratures are exact for lengths, in voxels, within these limits.
SHORTEST, LONGEST = 1e-6, 1e6
_MOST_POINTS = 1000
_AREA = re.compile(r"\s*([-+.\deE]+)\s*([^\W\d²]+)\^?[2²]\s*")


def number(name: str, value: Any, low: float, high: float) -> float:
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {value!r}") from None
    if isinstance(value, bool) or not low <= result <= high:
        raise InputError(f"{name} must lie between {low:g} and {high:g}, not {value}")
    return result


def volume_fraction(value: Any) -> float:
    if value is None:
        raise InputError("a model needs --phi, the volume fraction of phase 1")
    phi = number("--phi", value, 0, 1)
    if not 1e-12 <= phi < 1:
        raise InputError(f"--phi {value} leaves a single phase; give a value between 0 and 1")
    return phi


def model_name(value: Any) -> str:
    if not isinstance(value, str) or value not in MODEL_NAMES:
        raise InputError(f"unknown model {value!r}; choose one of {', '.join(MODEL_NAMES)}")
    return value


def area(name: str, value: Any, voxel_size: float | None) -> float:
    """In voxel², from a bare number or from text with a unit, such as "0.5um2"."""
    match = _AREA.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        return number(f"{name} (in voxel², or with a unit as in 0.5um2)", value, 0, LONGEST**3)
    if voxel_size is None:
        raise InputError(f"{name} {value} has a unit, so it needs --voxel-size")
    scale = (parse_length("1" + match[2]) / voxel_size) ** 2
    return area(name, number(name, match[1], 0, np.inf) * scale, None)


def points(name: str, values: Any, convert: Callable[[Any], float]) -> Floats | None:
    """One value or several, in the order given."""
    if values is None:
        return None
    items = np.ravel(np.array(values, dtype=object))
    if not 0 < len(items) <= _MOST_POINTS:
        raise InputError(f"{name} takes from 1 to {_MOST_POINTS} values, not {len(items)}")
    return np.array([convert(item) for item in items])


def phases(permittivity: Any, matrix: int) -> Phases | None:
    if matrix not in (1, 2):
        raise InputError(f"--matrix is the phase 1 or 2, not {matrix!r}")
    if permittivity is None:
        return None
    try:
        first, second = map(complex, [] if isinstance(permittivity, str) else permittivity)
    except (TypeError, ValueError):
        raise InputError(
            "--permittivity takes two numbers, of phase 1 and phase 2, such as 4+0.1j 1; "
            f"not {permittivity!r}"
        ) from None
    found = Phases((first, second), int(matrix))
    if not all(cmath.isfinite(value) and abs(value) < 1e30 for value in (first, second)):
        raise InputError("--permittivity must be finite")
    if found.of_matrix.imag != 0 or found.of_matrix.real <= 0:
        raise InputError(
            f"the matrix, phase {matrix}, must carry waves without loss, so its permittivity must "
            "be real and positive; --matrix chooses the other phase"
        )
    if found.of_inclusions.imag < 0:
        raise InputError("--permittivity: loss is a positive imaginary part here; change its sign")
    return found
