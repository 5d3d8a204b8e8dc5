"""Lengths and inverse lengths as people write them. A unit is never guessed."""

import math
import re
import unicodedata
from numbers import Real
from typing import Any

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
    "angstroem": -10,
    "aa": -10,
}
_LENGTH = re.compile(r"\+?(\d+\.?\d*|\.\d+)(?:[eE]([+-]?\d{1,3}))?\s*(.*)", re.ASCII)
_DECIMAL_COMMA = re.compile(r"\d+,\d+(?:[eE][+-]?\d+)?\s*[^\W\d]*")
_INVERSE = re.compile(
    r"(?:1?\s*/\s*|(?i:inv(?:erse|\.)?|reciprocal|per)[ _]?)([^\W\d_]+)"
    r"|([^\W\d_]+)\s*(?:\^|\*\*)?[({]?[-−]1(?![\d.]\d|\d)[)}]?"
)
_WORD = re.compile(r"(?<![^\W\d_])[^\W\d_]+(?!\.\w)")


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


def voxel_lengths(voxel_size: object) -> float | tuple[float, ...] | None:
    """Metres, from one length, or from a voxel's sides along x, y and perhaps z.

    Sides come as a sequence or as text such as "10,10,30nm", whose last unit counts for all.
    """
    if isinstance(voxel_size, str):
        parts: list[Any] = re.split(r"[,x×]", voxel_size)
    elif isinstance(voxel_size, list | tuple) or getattr(voxel_size, "ndim", 0) == 1:
        parts = list(voxel_size)  # type: ignore[call-overload]
    else:
        parts = [voxel_size]
    if len(parts) == 1:
        return to_metres(parts[0])
    if len(parts) not in (2, 3) or any(part is None for part in parts):
        raise InputError(f"--voxel-size takes one length, or three as X,Y,Z, not {voxel_size!r}")
    if isinstance(voxel_size, str) and _DECIMAL_COMMA.fullmatch(_plain(voxel_size)):
        raise InputError(
            f"cannot read the length {voxel_size!r}: write a decimal point, as in 2.5nm, or give "
            "each side of a pixel its unit, as in 2nm,5nm"
        )
    last = _LENGTH.fullmatch(_plain(parts[-1]))
    unit = last[3] if last else ""
    if isinstance(parts[-1], str) and not unit:
        raise InputError(f"--voxel-size {voxel_size} needs a unit, as in 10,10,30nm")
    bare = [(match := _LENGTH.fullmatch(_plain(part))) and not match[3] for part in parts]
    return tuple(
        parse_length(f"{part} {unit or 'm'}" if lacks_unit else part)
        for part, lacks_unit in zip(parts, bare, strict=True)
    )


def shortest_side(voxel_size: object) -> float | None:
    """In metres, of whatever `voxel_lengths` reads."""
    lengths = voxel_lengths(voxel_size)
    return min(lengths) if isinstance(lengths, tuple) else lengths


def _symbol(unit: str) -> str | None:
    """The ASCII symbol of a length, however it is spelled, a header in capitals included."""
    power = _power_of_ten(
        unit.lower() if unit in ("NM", "Nm", "UM", "Um", "ΜM", "CM", "Cm", "MM") else unit
    )
    return next((symbol for symbol, each in _SYMBOLS.items() if each == power), None)


def inverse_symbol(text: str) -> str | None:
    """ "1/A" for each way to write that, and so on; None if it is no inverse length."""
    match = _INVERSE.fullmatch(_plain(text))
    symbol = _symbol(match[1] or match[2]) if match else None
    return symbol and f"1/{symbol}"


def parse_inverse_length(text: str) -> float:
    """Reciprocal metres in a unit such as "1/A", "nm^-1" or "Å⁻¹"."""
    symbol = inverse_symbol(text)
    if symbol is None:
        raise InputError(
            f"cannot read {text!r} as a unit of q: give 1/A, 1/nm, 1/um, 1/mm, 1/cm or 1/m"
        )
    return float(f"1e{-_SYMBOLS[symbol[2:]]}")


def conversion(unit: str, into: str) -> float:
    """The factor between two inverse lengths; 1 if either is not stated."""
    known = inverse_symbol(unit) and inverse_symbol(into)
    return parse_inverse_length(unit) / parse_inverse_length(into) if known else 1.0


def inverse_lengths_in(text: str) -> list[tuple[int, str]]:
    """Where a line of text names an inverse length, and its symbol. A bare "/nm" is none."""
    plain, found = unicodedata.normalize("NFKC", text), []
    for start in re.finditer(r"(?<![^\W_])[^\W_]", plain):
        match = _INVERSE.match(plain, start.start())
        if match and (symbol := inverse_symbol(match[0])):
            found.append((start.start(), symbol))
    return found


def length_in(name: str) -> str | None:
    """The symbol of the length in a column's name, as in "r (nm)", "r_um" or "chi (nm^3)"."""
    words = _WORD.findall(unicodedata.normalize("NFKC", name), 1)
    return next(filter(None, map(_symbol, words)), None)


def format_length(metres: float) -> str:
    """A length for people, to six digits, in a form that `parse_length` reads."""
    rounded = float(f"{metres:.6g}")
    for symbol, size in (("m", 1.0), ("mm", 1e-3), ("µm", 1e-6)):
        if rounded >= size or not math.isfinite(rounded):
            return f"{metres / size:.6g} {symbol}"
    return f"{metres / 1e-9:.6g} nm"
