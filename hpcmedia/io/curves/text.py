"""Scattering curves as text columns: plain ones, NIST's .ABS, Anton Paar's .pdh and GNOM's."""

import re
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.io.curves import remarks
from hpcmedia.io.curves.abscissa import as_q
from hpcmedia.io.curves.measurement import Measurement, choose_curve, unshadowed
from hpcmedia.io.curves.slits import slit_of
from hpcmedia.io.tables.cells import Row, read_rows
from hpcmedia.io.tables.sheet import Sheet, sheet_of

_UNCERTAINTY = re.compile(
    r"<?(?:(?:(?:d|δ|Δ|delta)[ _-]?|e|s)[iy]|[iy][ _]?(?:dev|sd|std|sig|err|unc)|(?:e|sd|esd|σ)\b"
    r"|err|sig|std|unc|.*_(?:err|sig|std|unc))",
    re.IGNORECASE,
)
# Several programs head the uncertainty of I(q) "Sig(q)", so that one is not a resolution.
_RESOLUTION = re.compile(r"<?(?:d|sigma|err(?:or)?|std)[ _]?[qx](?![a-z])|<?[qx]", re.IGNORECASE)
_TRANSFORMED = re.compile(r"(?:log|ln|lg)(?:10)?(?![a-z]{2})|i?\W*q\s*(?:\^|\*\*)?[2-4²⁴]", re.I)
_INTENSITY = re.compile(r"<?(?:[iy](?![a-z])|iq|int|counts?|signal|sample)", re.IGNORECASE)
_SESANS = re.compile(r"spin[ _-]?echo[ _-]?length", re.IGNORECASE)
_NIST_COLUMNS = 6
_GNOM_HEADING = re.compile(r"S\W+J\W+EXP\W+ERROR\W+J\W+REG\W+I\W+REG")
_GNOM_COLUMNS = 5


def read_text_curve(path: Path, wanted: int | str | None, columns: str | None) -> Measurement:
    rows, delimiter = read_rows(path)
    if path.suffix.lower() in (".ses", ".sesans") or any(_SESANS.search(r.text) for r in rows):
        raise InputError(
            f"{path} holds SESANS data, which are in real space and are not read; give a curve of "
            "intensity against q"
        )
    of_gnom = _measured_by_gnom(rows)
    sheet = sheet_of(path, rows if of_gnom is None else of_gnom, delimiter, columns, masks=True)
    for name in (sheet.x_name, sheet.y_name):
        if _TRANSFORMED.match(name):
            raise InputError(
                f"{path} has a column headed {name!r}; give plain q and I, with --columns if the "
                "file has them"
            )
    q, units, notes = as_q(sheet)
    is_nist = _is_nist(sheet)
    slit = slit_of(sheet, is_nist, gives_q=not notes)
    if of_gnom is not None and not np.any(slit.lengths):
        _refuse_smeared_fit(sheet)
    named = (c for c, name in enumerate(sheet.columns.names) if name.lower().startswith("shadow"))
    shadow = next(named, _NIST_COLUMNS - 1 if is_nist else None)
    intensity = sheet.points[:, 1]
    errors = _uncertainty_column(sheet, guess=columns is None)
    uncertainty = np.full(len(q), np.nan) if errors is None else sheet.column(errors)
    # Mostly zeros or gaps are no uncertainties, and those are then estimated.
    used = errors if np.mean(np.abs(uncertainty) > 0) > 0.5 else None
    further = {"the uncertainty": used, "the slit length": slit.column, "the shadow": shadow}
    whole = Measurement(
        q,
        intensity if shadow is None else unshadowed(intensity, sheet.column(shadow)),
        uncertainty,
        np.full(len(q), slit.lengths),
        units,
        remarks.intensity_unit(sheet.y_name, sheet.remarks),
        (*sheet.notes(further), *notes, *slit.notes),
        "1/A" if is_nist else None,
        slit.unit,
    )
    blocks = sheet.rival_blocks()
    names = [[f"from line {sheet.rows[block.start].line}"] for block in blocks]
    block = blocks[choose_curve(path, names, wanted)]
    arrays = ("q", "intensity", "uncertainty", "slit")
    return replace(whole, **{name: getattr(whole, name)[block] for name in arrays})


def _is_nist(sheet: Sheet) -> bool:
    """Its last three columns are σ_Q, the mean Q and the shadow, or for USANS thrice −(slit)."""
    if len(sheet.rows[0].numeric_columns) != _NIST_COLUMNS:
        return False
    last = np.array([sheet.column(column) for column in range(3, _NIST_COLUMNS)])
    is_usans = bool((last < 0).all() and (last == last[0]).all())
    return (
        is_usans or sheet.path.suffix.lower() == ".abs" or "shadowfactor" in sheet.remarks.lower()
    )


def _uncertainty_column(sheet: Sheet, guess: bool) -> int | None:
    columns = sheet.columns
    if not guess:
        return columns.error
    # Any remark of three words would pass for names, so they count only if I is among them.
    if _INTENSITY.match(sheet.y_name):
        names = columns.names
        order = [*range(columns.y + 1, len(names)), *range(columns.y)]
        named = (
            c for c in order if _UNCERTAINTY.match(names[c]) and not _RESOLUTION.match(names[c])
        )
        return next(named, None)
    # Unnamed, the next column is the uncertainty by custom, if it is smaller than the signal.
    values, signal = sheet.column(columns.y + 1), np.abs(sheet.points[:, 1])
    strong = signal >= np.median(signal)
    plausible = np.mean((values[strong] > 0) & (values[strong] < signal[strong])) > 0.5
    return columns.y + 1 if plausible else None


def _measured_by_gnom(rows: list[Row]) -> list[Row] | None:
    """The rows of the last fit, and all comments; None for another program's file.

    GNOM has the measured curve between an extrapolation and a table of p(r).
    """
    starts = [index for index, row in enumerate(rows) if _GNOM_HEADING.search(row.text)]
    if not starts:
        return None
    below = (row for row in rows[starts[-1] + 1 :] if not row.comment)
    table = list(takewhile(lambda row: row.numeric_columns, below))
    # Below the first measured q, a row has only S and I REG.
    first = next((row.line for row in table if len(row.numeric_columns) == _GNOM_COLUMNS), 0)
    kept = {row.line for row in table if row.line >= first}
    return [row for row in rows if row.comment or row.line in kept]


def _refuse_smeared_fit(sheet: Sheet) -> None:
    """J REG is the fit as the instrument sees it, and I REG the same without smearing."""
    seen, ideal = sheet.column(3), sheet.column(4)
    if sheet.columns.y != _GNOM_COLUMNS - 1 and (abs(seen - ideal) > 0.05 * ideal)[ideal > 0].any():
        raise InputError(
            f"{sheet.path} is a fit by GNOM to a smeared curve; add a line such as '# slit length "
            "= 0.117 1/A', or read GNOM's desmeared fit with --columns 1,5"
        )
