"""What the header, comments and footer of a text file say about its columns."""

import re

from hpcmedia.core.units import inverse_lengths_in, length_in
from hpcmedia.io.tables.header import names_wavenumber

_Q = re.compile(
    r"(?<![^\W_])(?<!i\()(?:q(?:units?|vec|min|max)?(?![^\W_])|momentum|scattering[ _]vector"
    r"|wave[ _]?(?:vector|number)|x[ _-]?(?:axis|units?|label)"
    r"|[ks](?=\s*[(\[]|(?:\s+is|\s+given)*\s+(?:in\b|unit)|,))",
    re.IGNORECASE,
)
_INTENSITY = re.compile(r"(?<![^\W_])(?:I(?![^\W_])|(?i:intensit|y[ _-]?(?:axis|unit|label)))")
# Anton Paar's footer, which writes 1/nm as n_m^-1.
_PDH_UNIT = re.compile(r'<column key="X">\s*<value key="unit">([^<]*)<')
_DISTANCE_UNIT = re.compile(
    r"\b(?:r|distances?|lags?)(?: is| are| given| units?)*(?: in |\s*[:=(\[]\s*)([^\W\d]+)", re.I
)


def speaks_of_q(text: str) -> bool:
    return _Q.search(text) is not None


def q_units(name: str, text: str, implied: bool = True) -> tuple[str, ...]:
    """The units that are stated for q; failing that, those that its values are quoted in."""
    if footer := _PDH_UNIT.search(text):
        return (footer[1].replace("_", ""),)
    stated = [unit for _, unit in inverse_lengths_in(name)[:1]]
    # "q / nm" divides by the unit, and "q (A)" is careless; either way it is an inverse.
    if not stated and names_wavenumber(name) and (length := length_in(name)):
        stated = [f"1/{length}"]
    quoted: list[str] = []
    for line in text.splitlines():
        q = _Q.search(line)
        for at, unit in inverse_lengths_in(line):
            of_a_value = re.search(r"\d\s*[(\[]?$", line[max(at - 9, 0) : at]) is not None
            if q and q.start() < at and not _INTENSITY.search(line, q.end(), at):
                # Intensities are in 1/cm, and q never is.
                if unit != "1/cm":
                    (quoted if of_a_value else stated).append(unit)
                    break
            elif not of_a_value and unit in ("1/A", "1/nm") and not _INTENSITY.search(line, 0, at):
                quoted += [unit] * _is_about_columns(line)
    return tuple(stated or quoted * implied)


def _is_about_columns(line: str) -> bool:
    """A line that speaks of units, or holds little else."""
    return "unit" in line.lower() or not re.search(r"[^\W\d]{3}|[=:]", line) or speaks_of_q(line)


def says_voxels(name: str) -> bool:
    return re.search("voxel|pixel|px", name, re.IGNORECASE) is not None


def distance_units(text: str) -> set[str]:
    """The units that are stated for r, as in "r in nm" or "distance unit: um"."""
    return {unit for word in _DISTANCE_UNIT.findall(text) if (unit := length_in(f" {word}"))}


def intensity_unit(name: str, text: str) -> str:
    for line in (f"I {name}", *text.splitlines()):
        said = _INTENSITY.search(line)
        if said and any(unit == "1/cm" for _, unit in inverse_lengths_in(line[said.end() :])):
            return "1/cm"
    bracketed = re.search(r"[(\[]([^()\[\]]{2,20})[)\]]", name)
    return bracketed[1] if bracketed else ""
