"""The one way in to a scattering curve: its format is told from its content."""

import re
from dataclasses import replace
from pathlib import Path

from hpcmedia.core.errors import InputError
from hpcmedia.core.units import conversion, inverse_symbol, parse_inverse_length
from hpcmedia.io.curves.cansas import is_xml, read_cansas
from hpcmedia.io.curves.measurement import Measurement
from hpcmedia.io.curves.nxcansas import is_hdf5, is_nxcansas, read_nxcansas
from hpcmedia.io.curves.text import read_text_curve
from hpcmedia.io.hdf5 import is_run_file
from hpcmedia.io.images.files import FORMATS

_HEAD_BYTES = 2**16
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
# With a point, with an exponent, or two in a row with a decimal comma.
_FRACTION = re.compile(rb"\d\.\d|\d[eE]-\d|(?m:^)[ \t]*\d+,\d+[; \t]+-?\d")


def is_curve(path: Path) -> bool:
    """Whether a file is a scattering curve rather than an image or a result."""
    if not path.is_file():
        return False
    if is_hdf5(path):
        return not is_run_file(path) and is_nxcansas(path)
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if any(path.suffix.lower() in each.suffixes for each in FORMATS):
        return False
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.replace(b"\0", b"")
    # Voxels are binary, or else whole numbers.
    is_text = not _CONTROL.search(head) and len(head.splitlines()) > 1
    return is_text and bool(_FRACTION.search(head))


def read_curve(
    path: Path,
    *,
    curve: int | str | None = None,
    columns: str | None = None,
    q_unit: str | None = None,
    needs_unit: bool = True,
) -> Measurement:
    """The curve, with exactly one unit of q, which is also that of the slit; or with none."""
    reader = read_nxcansas if is_hdf5(path) else read_cansas if is_xml(path) else None
    if reader is not None and columns is not None:
        raise InputError(f"{path} names its own Q and I; leave out --columns")
    found = reader(path, curve) if reader else read_text_curve(path, curve, columns)
    if not (needs_unit or q_unit or found.usual_unit or any(map(inverse_symbol, found.q_units))):
        return replace(found, q_units=())
    unit = _settled_unit(path, found, q_unit)
    if found.slit_unit and found.slit.any() and not inverse_symbol(found.slit_unit):
        raise InputError(
            f"{path} gives the slit length in {found.slit_unit!r}; give it in a unit of q"
        )
    slit = found.slit * conversion(found.slit_unit, unit)
    return replace(found, q_units=(unit,), slit=slit, slit_unit="")


def _settled_unit(path: Path, found: Measurement, given: str | None) -> str:
    stated = sorted({symbol for unit in found.q_units if (symbol := inverse_symbol(unit))})
    if given is not None:
        parse_inverse_length(given)
        if stated and inverse_symbol(given) not in stated:
            raise InputError(
                f"{path} gives q in {' or '.join(stated)}, but --q-unit says {given}; leave out "
                "--q-unit, or correct the file"
            )
        return inverse_symbol(given) or given
    if len(stated) > 1:
        raise InputError(f"{path} gives q in both {' and '.join(stated)}; say which with --q-unit")
    if unit := next(iter(stated), found.usual_unit):
        return unit
    unknown = f" ({found.q_units[0]!r} is no inverse length)" if found.q_units else ""
    raise InputError(
        f"{path} does not give the unit of q{unknown}; give --q-unit, such as 1/A or 1/nm"
    )
