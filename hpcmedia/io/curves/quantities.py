"""A number and its unit in a remark, such as "slit length (1/A) = 0,117", if they are certain."""

import re
import unicodedata
from dataclasses import dataclass

from hpcmedia.core.units import inverse_lengths_in, length_in
from hpcmedia.io.numerals import may_be_thousands, parse_number

# The 1 of "1/A" or "nm^-1" belongs to a unit, and that of "Ka1" to a name.
_NUMERAL = re.compile(
    r"(?:1\s*/\s*[^\W\d]|[^\W\d](?:\^|\*\*)?[({]?[-−]1(?![\d.,]?\d)|[^\W\d]\d(?![\d.,]?\d))"
    r"|(?P<numeral>[-−+]?(?:\d+(?:[.,]\d+)*\.?|\.\d+)(?:[eEdD][-−+]?\d+)?)"
)
_SEPARATORS = " \t:=,;|\"'"
# The rest of a list, a range, a product or a numeral in groups.
_MORE_NUMBERS = re.compile(r"[\s,;&]*(?:[-–/x×*·.]|to|and|or)?\s*(?!1\s*/)\d")
_UNCERTAINTY = re.compile(r"\s*(?:±|\+/?-)\s*[\d.,]*\d(?:[eE][-+]?\d+)?|\(\d+\)")
_FIRST_UNIT = re.compile(
    r"(?:in\s+)?[(\[]?\s*((?:1?\s*/\s*|(?i:inv\S*|reciprocal|per)\s+)?[^\s,;|\"]*(?: -1\b)?)"
)
_DOUBT = re.compile(r"[<>≤≥?]|\b(?:not|no|or|max\w*|min\w*|half|per|between|from)\b", re.I)


@dataclass(frozen=True)
class Quantity:
    """unit: the symbol of a length or an inverse length; empty if none is given."""

    value: float
    unit: str


def quantity_in(clause: str, decimal_commas: bool) -> Quantity | None:
    """From what follows the quantity's name. The unit may stand before or after the number."""
    clause = unicodedata.normalize("NFKC", clause)
    found = next((each for each in _NUMERAL.finditer(clause) if each["numeral"]), None)
    if found is None:
        return None
    numeral, before, after = found[0], clause[: found.start()], clause[found.end() :]
    if error := _UNCERTAINTY.match(after):
        after = after[error.end() :]
    value = parse_number(numeral)
    if value is None or _MORE_NUMBERS.match(after) or _DOUBT.search(before):
        return None
    if "," in numeral and may_be_thousands(numeral) and not decimal_commas:
        return None
    first = _FIRST_UNIT.match(rest := after.lstrip(_SEPARATORS))
    assert first is not None
    leading, trailing = _unit_in(before), _unit_in(first[1])
    if trailing and _MORE_NUMBERS.match(rest, first.end()):
        return None
    # What is neither a unit nor the next remark may be a unit that is not known here.
    is_next_remark = not rest or after.lstrip()[0] in ",;|" or re.match(r"[\w ]+[:=]", rest)
    if not (trailing or leading or is_next_remark) or (leading and trailing not in ("", leading)):
        return None
    if not (leading or trailing) and re.search(r"[(\[/]|\bin\b", before):
        return None
    return Quantity(value, leading or trailing)


def _unit_in(text: str) -> str:
    text = re.sub(r"^/", "1/", text).replace(" -1", "-1")
    inverse = inverse_lengths_in(text)
    return inverse[0][1] if inverse else length_in(f" {text}") or ""
