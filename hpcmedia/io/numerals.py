"""Numbers as instruments, Fortran and spreadsheets spell them."""

import re

# Fortran writes D for a double's exponent, and drops the letter from an exponent of three digits.
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:[eEdDqQ]([+-]?\d+)|(?<=[.,\d]{4})([+-]\d{3}))?", re.ASCII
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def parse_number(word: str) -> float | None:
    """The value of a numeral with a decimal point or a decimal comma; None for anything else."""
    match = _NUMBER.fullmatch(word.replace("−", "-"))
    if match is None or (match[3] and match[1].lstrip("+-").isdigit()):
        return None
    return float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")


def may_be_thousands(word: str) -> bool:
    """Whether the mark in a numeral could also separate thousands, as in 1,250."""
    return _GROUPED.fullmatch(word) is not None
