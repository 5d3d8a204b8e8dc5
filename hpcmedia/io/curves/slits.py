"""Whether a curve in a text file is smeared by a slit, and by how long a one.

Smearing that goes unnoticed changes every slope by up to 1, so a remark that leaves a doubt is
refused.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.core.notes import warning
from hpcmedia.core.units import conversion, inverse_lengths_in
from hpcmedia.io.curves.remarks import Quantity, quantity_in
from hpcmedia.io.tables.header import names_wavenumber
from hpcmedia.io.tables.sheet import Sheet

_COLUMN = re.compile(r"<?(?:dql|dxl|slit[ _]?(?:length|height))", re.I)
_RESOLUTION = re.compile(r"<?(?:(?:d|δ|sig\w*?)[ _]?[qx]|[qx][ _]?(?:dev|sig|res|err)|res)", re.I)
_FEWEST_SMEARED = 5
_LENGTH = re.compile(
    r"(?<![a-z])(?:slit[ _-]*(?:smear\w*[ _-]*)?(?:length|len|height)s?|dq[ _]?[lv]"
    r"|(?:length|height) of (?:the )?slit)(?![a-z])",
    re.I,
)
_MENTION = re.compile(r"(?<![a-z])slit(?!s)|\bSMR_|\b(?:line|kratky)[ _-]collimat", re.I)
# Numbered and named slits are apertures along the beam, and slit pores are in the sample.
_UNRELATED = re.compile(
    r"\b(?:no|guard|divergence|soller|receiving|(?:anti-?)?scatter\w*|source|sample|entrance|exit"
    r"|detector|primary|secondary|defining|[hv]\w*al)[ _-]*slit"
    r"|slit[ _-]*(?:\d(?![\d.,])|[hvxy]?(?:gap|offset|pos|cent)|[hvxy]\b|top|bot|left|right|pore"
    r"|like|shape)|slit[^:=]*[:=]\s*(?:none|no|false|off|open)\b",
    re.I,
)
_APERTURE = re.compile(r"(?:\d\s*|[(\[])(?:[mcuµμ]m\b|micron|deg|°)", re.I)
# The group is a way to say that smearing is undone.
_SMEARING = re.compile(
    r"(?<![a-z])(?:un-?)?(?:(de[ -]?smear\w*|corrected for (?:the |slit[ -])*smearing"
    r"|smear\w* (?:is |was |has been )?(?:remov|correct)\w*)|smear\w*)|\bDSM_",
    re.I,
)
_NEGATION = r"(?:\b(?:not?|non|never|without|before|prior to|be|needs?|requires?)|n't)\b"
_DENIAL = re.compile(rf"{_NEGATION}(?:[ _-]+(?:yet|been|any|slit))*[ _-]*$", re.I)
_FAR_DENIAL = re.compile(rf"{_NEGATION}[^,;.:=]*$", re.I)
_NO = re.compile(
    r"[\W_]*(?:no?|not yet|none|false|f|off|0|pending)\s*(?:$|[,;|()\"]|\.(?!\d))", re.I
)
_NONE = re.compile(r"\W*none\W*", re.I)
_YES = re.compile(r"[\W_]*(?:y|yes|true|t|on|1|done|applied)\b(?!\.\d)", re.I)
# Anton Paar's footer.
_PDH_SLIT = re.compile(r'CounterSlitLength</value>\s*<value key="value">[0.]*[1-9]')
_CURE = (
    "write '# slit length = 0.117 1/A' with its value if the curve is slit-smeared, and "
    "'# desmeared: yes' if it is not"
)


@dataclass(frozen=True, eq=False)
class Slit:
    """lengths: for each row, or one for all; 0 for none. With no `unit`, in that of q.

    column: the one that holds them, if any.
    """

    lengths: Floats | float = 0.0
    unit: str = ""
    notes: tuple[str, ...] = ()
    column: int | None = None


def slit_of(sheet: Sheet, is_nist: bool, gives_q: bool) -> Slit:
    """From a column dQl, from NIST's negative resolution, or from the remarks."""
    for column, name in enumerate(sheet.columns.names):
        if _COLUMN.match(name):
            unit = next((unit for _, unit in inverse_lengths_in(name)), "")
            return Slit(np.abs(sheet.column(column)), unit, column=column)
    fourth, name = sheet.column(3), "".join(sheet.columns.names[3:4])
    negative = fourth[fourth < 0]
    # Unlike residuals or a background, slit lengths take a few values only.
    in_steps = len(negative) >= _FEWEST_SMEARED * max(len(np.unique(negative)), 1)
    is_resolution = not names_wavenumber(sheet.x_name) or _RESOLUTION.match(name)
    if sheet.columns.y == 1 and len(negative) and (is_nist or (in_steps and is_resolution)):
        return Slit(np.where(fourth < 0, -fourth, 0.0), column=3)
    return _from_remarks(sheet, gives_q)


def _from_remarks(sheet: Sheet, gives_q: bool) -> Slit:
    lines = sheet.remarks.splitlines()
    verdicts = {verdict: line for line in lines for verdict in _verdicts(line)}
    if "desmeared" in verdicts and "smeared" not in verdicts:
        return Slit()
    stated, apertures = _stated_lengths(sheet, gives_q)
    if stated is not None:
        if stated.value and (doubt := verdicts.get("desmeared") or verdicts.get("unsure")):
            raise _refusal(sheet.path, doubt, "whether the curve is still smeared")
        return Slit(abs(stated.value), stated.unit)
    for line in lines:
        if _speaks_of_smearing(line) or line == verdicts.get("smeared"):
            raise _refusal(sheet.path, line, "the slit length")
    if _PDH_SLIT.search(sheet.remarks):
        doubt = warning(
            "the camera is a slit camera, and the file has no beam profile, so the curve "
            "was taken as desmeared; if it is not, its slopes are too shallow by up to 1: desmear "
            "it, or add a line such as '# slit length = 2.5', in the unit of q"
        )
        return Slit(notes=(doubt,))
    note = "{!r} was taken as the size of an aperture, and the curve as not smeared"
    return Slit(notes=tuple(note.format(line.strip()[:80]) for line in apertures[:1]))


def _stated_lengths(sheet: Sheet, gives_q: bool) -> tuple[Quantity | None, list[str]]:
    """The slit length in reciprocal space, and the lines that give one in real space."""
    stated, apertures = None, []
    for line in sheet.remarks.splitlines():
        for name in _LENGTH.finditer(line):
            found = quantity_in(line[name.end() :], sheet.has_decimal_commas)
            if _NONE.fullmatch(line, name.end()):
                found = Quantity(0.0, "")
            is_plain = gives_q and not _UNRELATED.search(line[: name.end()])
            if found and found.unit in ("um", "mm", "cm"):
                apertures.append(line)
            elif found is None or not ("/" in found.unit or (is_plain and not found.unit)):
                raise _refusal(sheet.path, line, "the slit length")
            elif stated and not math.isclose(
                found.value * conversion(found.unit, stated.unit), stated.value, rel_tol=0.01
            ):
                raise _refusal(sheet.path, line, "which of several slit lengths holds")
            else:
                stated = stated if stated and stated.unit else found
    return stated, apertures


def _speaks_of_smearing(line: str) -> bool:
    if not _MENTION.search(line):
        return False
    if _SMEARING.search(line) or inverse_lengths_in(line):
        return True
    return not (_UNRELATED.search(line) or _APERTURE.search(line))


def _verdicts(line: str) -> list[str]:
    """What a line says of desmearing: "desmeared", "smeared" for not yet, or "unsure"."""
    verdicts = []
    for word in _SMEARING.finditer(line):
        before, after = line[: word.start()], line[word.end() :]
        said = word[0].lower()
        denied = said.startswith("un") or _DENIAL.search(before) or _NO.match(after)
        if said == "dsm_":
            verdicts.append("desmeared")
        elif not word[1]:
            # Desmeared curves say what they were made from, so "smeared" alone decides nothing.
            is_other = re.search(r"(?:pinhole|resolution|wavelength|width)\W*$", before, re.I)
            verdicts += ["desmeared"] * bool(denied and not is_other)
        elif denied:
            verdicts.append("smeared")
        else:
            is_plain = re.search(r"ed\b", said) and not re.match(r"[\s\"]*[:=?]", after)
            is_sure = (is_plain or _YES.match(after)) and not _FAR_DENIAL.search(before)
            verdicts.append("desmeared" if is_sure else "unsure")
    return verdicts


def _refusal(path: Path, line: str, doubt: str) -> InputError:
    return InputError(
        f"{path} says {line.strip()[:80]!r}, which leaves {doubt} in doubt; in its place, {_CURE}"
    )
