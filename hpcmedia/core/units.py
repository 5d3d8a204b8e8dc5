"""Lengths and inverse lengths as people write them. A unit is never guessed."""

import math
import re
import unicodedata
from numbers import Real

from hpcmedia.core.errors import InputError

# Powers of ten, so that "2nm" and "20A" give the very same float.
_SYMBOLS = {"m": 0, "cm": -2, "mm": -3, "um": -6, "μm": -6, "nm": -9, "A": -10, "Å": -10, "pm": -12}
_WORDS = {
    "meter": 0,
    "centimeter": -2,
    "millimeter": -3,
    "micrometer": -6,
    "micron": -6,
    "nanometer": -9,
    "angstrom": -10,
    "ångström": -10,
    "ang": -10,
}
_LENGTH = re.compile(r"\+?(\d+\.?\d*|\.\d+)(?:[eE]([+-]?\d{1,3}))?\s*(.*)", re.ASCII)
_INVERSE = re.compile(r"1?\s*/\s*(\w+)|([^\W\d]+)\s*(?:\^|\*\*)?[({]?[-−]1[)}]?")


def _power_of_ten(unit: str) -> int | None:
    word = unit.lower().removesuffix("s").replace("metre", "meter")
    return _SYMBOLS.get(unit, _WORDS.get(word))


def _plain(text: object) -> str:
    """Fold the look-alikes of µ and Å, superscripts and unusual spaces."""
    return unicodedata.normalize("NFKC", str(text)).strip()


def parse_length(text: str) -> float:
    """Metres in a positive length such as "2nm" or "0.5 µm"."""
    match = _LENGTH.fullmatch(_plain(text))
    power = _power_of_ten(match[3]) if match else None
    if match is None or power is None:
        raise InputError(
            f"cannot read the length {text!r}: give a positive number, with a decimal point if "
            "any, and one of the units m, cm, mm, um, nm, A, pm, as in 2.5nm"
        )
    metres = float(f"{match[1]}e{int(match[2] or 0) + power}")
    if not 1e-30 < metres < 1e30:
        raise InputError(f"the length {text!r} must be above zero and of a physical size")
    return metres


def to_metres(voxel_size: object) -> float | None:
    """From text with a unit, or from a number of metres."""
    if voxel_size is None:
        return None
    is_number = isinstance(voxel_size, Real) and not isinstance(voxel_size, bool)
    return parse_length(f"{voxel_size} m" if is_number else str(voxel_size))


def parse_inverse_length(text: str) -> float:
    """Reciprocal metres in a unit such as "1/A", "nm^-1" or "Å⁻¹"."""
    match = _INVERSE.fullmatch(_plain(text))
    power = _power_of_ten(match[1] or match[2]) if match else None
    if power is None:
        raise InputError(
            f"cannot read {text!r} as a unit of q: give 1/A, 1/nm, 1/um, 1/mm, 1/cm or 1/m"
        )
    return float(f"1e{-power}")


def format_length(metres: float) -> str:
    """A length for people, to six digits, in a form that `parse_length` reads."""
    rounded = float(f"{metres:.6g}")
    for symbol, size in (("m", 1.0), ("mm", 1e-3), ("µm", 1e-6)):
        if rounded >= size or not math.isfinite(rounded):
            return f"{metres / size:.6g} {symbol}"
    return f"{metres / 1e-9:.6g} nm"
