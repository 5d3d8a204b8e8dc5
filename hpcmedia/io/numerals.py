"""Numbers as instruments, Fortran and spreadsheets spell them."""

import re

_ORDINARY = re.compile(r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?", re.ASCII)
# Fortran writes D for a double's exponent, and drops the letter from an exponent of three digits.
_PLAIN = re.compile(
    r"([+-]?(?:\d+(?:\.|[.,]\d+)?|[.,]\d+))(?:[eEdDqQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’\xa0\u2009\u202f])\d{3}(?:\1\d{3})*([.,]\d+)?")
# Typographic minus signs, and the full-width forms of East Asian keyboards.
_LOOK_ALIKES = {ord("−"): "-", ord("–"): "-"} | {0xFEE0 + c: chr(c) for c in range(0x21, 0x7F)}
_AMBIGUOUS = re.compile(r"[+−-]?[1-9]\d{0,2}[.,]\d{3}")


def parse_number(word: str) -> float | None:
    """The value of a numeral, or None. A lone point or comma is taken as the decimal mark."""
    if _ORDINARY.fullmatch(word):
        return float(word)
    word = word.translate(_LOOK_ALIKES)
    grouped = _GROUPED.fullmatch(word)
    if grouped and not may_be_thousands(word):
        if (grouped[2] or "").startswith(grouped[1]):
            return None
        word = word.replace(grouped[1], "")
    match = _PLAIN.fullmatch(word)
    if match is None or (match[3] and is_integer(match[1])):
        return None
    return float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")


def is_integer(word: str) -> bool:
    return word.lstrip("+-").isdigit()


def may_be_thousands(word: str) -> bool:
    """Whether the mark in a numeral could also separate thousands, as in 1,250."""
    return _AMBIGUOUS.fullmatch(word) is not None


def decimal_mark(word: str) -> str | None:
    """The decimal mark that a numeral proves its file to use, if any."""
    marks = re.findall("[.,]", word)
    if not marks or may_be_thousands(word):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1]
