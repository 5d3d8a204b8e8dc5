"""Small-angle scattering curves in canSAS 1D XML (versions 1.0 and 1.1)."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element

from hpcmedia.core.errors import InputError
from hpcmedia.io.limits import TABLE_BYTES
from hpcmedia.io.numerals import may_be_thousands, parse_number
from hpcmedia.io.tables.table import Table, ordered_table
from hpcmedia.io.text import read_text


def is_xml(path: Path) -> bool:
    start = read_text(path, TABLE_BYTES).content.lstrip()
    return re.match(r"<(\?xml|!--|!DOCTYPE|(\w+:)?SASroot)", start) is not None


def read_cansas(path: Path) -> tuple[Table, str | None]:
    """The file's one curve, and the unit of q that it declares."""
    root = _parse(path)
    curves = [
        curve for curve in root.iterfind(".//{*}SASdata") if curve.find("{*}Idata") is not None
    ]
    if not curves:
        raise InputError(f"{path} is XML, but has no canSAS data (SASdata with Idata points)")
    if len(curves) > 1:
        raise InputError(f"{path} holds {len(curves)} curves (SASdata); save the one to use alone")
    origin, points = f"{path}, Idata point", curves[0].findall("{*}Idata")
    values = [
        [_value(point, tag, f"{origin} {number}") for tag in ("Q", "I")]
        for number, point in enumerate(points, 1)
    ]
    for width in curves[0].iterfind("{*}Idata/{*}dQl"):
        if parse_number((width.text or "").strip()):
            raise InputError(
                f"{path} is slit-smeared (it gives dQl), so I(q) is not proportional to the "
                "spectral density; desmear it first"
            )
    q_unit, _ = (_unit(path, curves[0], tag) for tag in ("Q", "I"))
    note = f"{path.name}: canSAS, {len(points)} points"
    return ordered_table(values, origin, range(1, len(points) + 1), notes=[note]), q_unit


def _parse(path: Path) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    text = read_text(path, TABLE_BYTES).content
    # The text is decoded already, and editors seldom update the declared encoding.
    text = re.sub(r"\A(\s*)<\?xml\s[^>\n]*\?>", r"\1", text)
    try:
        return ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(
            f"{path} declares XML entities, which are never expanded; remove its DOCTYPE"
        ) from None
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is damaged or is not XML ({error})") from None


def _value(point: Element, tag: str, place: str) -> float:
    text = point.findtext("{*}" + tag, "").strip()
    value = parse_number(text)
    if value is None or not math.isfinite(value) or ("," in text and may_be_thousands(text)):
        raise InputError(
            f"{place}: {tag} is {repr(text[:40]) if text else 'missing'}; give a finite number "
            "with a decimal point, or delete the point"
        )
    return value


def _unit(path: Path, curve: Element, tag: str) -> str | None:
    units = {node.get("unit", "").strip() for node in curve.iterfind("{*}Idata/{*}" + tag)}
    if len(units) > 1:
        raise InputError(f"{path} gives {tag} in several units, {sorted(units)}; use one")
    return units.pop() or None
