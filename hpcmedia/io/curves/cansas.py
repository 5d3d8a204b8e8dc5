"""Small-angle scattering curves in canSAS 1D XML (versions 1.0 and 1.1)."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.io.curves.measurement import Measurement, choose_curve, unshadowed
from hpcmedia.io.limits import TABLE_BYTES
from hpcmedia.io.numerals import may_be_thousands, parse_number
from hpcmedia.io.tables.cells import is_missing
from hpcmedia.io.text import read_text


def is_xml(path: Path) -> bool:
    start = read_text(path, TABLE_BYTES).content.lstrip()
    return re.match(r"<(\?xml|!--|!DOCTYPE|(\w+:)?SASroot)", start) is not None


def read_cansas(path: Path, wanted: int | str | None) -> Measurement:
    root = _parse(path)
    curves = [
        (entry, data)
        for entry in root.iter()
        for data in entry.iterfind("{*}SASdata")
        if data.find("{*}Idata") is not None
    ]
    if not curves:
        raise InputError(f"{path} is XML, but has no canSAS data (SASdata with Idata points)")
    names = [_names(entry, data) for entry, data in curves]
    chosen = choose_curve(path, names, wanted)
    data = curves[chosen][1]
    tags = ("Q", "I", "Idev", "dQl", "Shadowfactor")
    q, intensity, errors, slit, shadow = (_column(path, data, tag) for tag in tags)
    q_unit, called = _unit(path, data, "Q"), next(filter(None, names[chosen]), "unnamed")
    return Measurement(
        q,
        unshadowed(intensity, shadow),
        errors,
        np.nan_to_num(slit),
        (q_unit,) if q_unit else (),
        _unit(path, data, "I"),
        (f"{path.name}: canSAS, {called[:80]}, {len(q)} points",),
        slit_unit=_unit(path, data, "dQl"),
    )


def _names(entry: Element, data: Element) -> list[str]:
    names = [entry.get("name", ""), entry.findtext("{*}Title", ""), data.get("name", "")]
    alone = len(entry.findall("{*}SASdata")) == 1
    return [name.strip() for name in (names if alone else names[::-1])]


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


def _column(path: Path, data: Element, tag: str) -> Floats:
    values = []
    for number, point in enumerate(data.iterfind("{*}Idata"), 1):
        # Writers differ on the capitals, as in ShadowFactor.
        texts = (node.text for node in point if node.tag.rpartition("}")[2].lower() == tag.lower())
        text = (next(texts, "") or "").strip()
        value = math.nan if is_missing(text) else parse_number(text)
        if value is None or ("," in text and may_be_thousands(text)):
            raise InputError(
                f"{path}, Idata point {number}: {tag} is {text[:40]!r}; give a number with a "
                "decimal point, or delete the point"
            )
        values.append(value)
    return np.array(values)


def _unit(path: Path, data: Element, tag: str) -> str:
    units = {node.get("unit", "").strip() for node in data.iterfind("{*}Idata/{*}" + tag)} - {""}
    if len(units) > 1:
        raise InputError(f"{path} gives {tag} in several units, {sorted(units)}; use one")
    return units.pop() if units else ""
