"""Scattering curves as text columns: plain ones, NIST's .ABS and Anton Paar's .pdh."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.io.curves import remarks
from hpcmedia.io.curves.abscissa import as_q
from hpcmedia.io.curves.measurement import Measurement, choose_curve
from hpcmedia.io.tables.columns import read_sheet
from hpcmedia.io.tables.sheet import Sheet

_UNCERTAINTY = re.compile(
    r"<?(?:(?:(?:d|δ|Δ|delta)[ _-]?|e|s)[iy]|[iy][ _]?(?:dev|sd|std|sig|err|unc)|(?:e|sd|esd|σ)\b"
    r"|err|sig|std|unc|.*_(?:err|sig|std|unc))",
    re.IGNORECASE,
)
# Several programs head the uncertainty of I(q) "Sig(q)", so that one is not a resolution.
_RESOLUTION = re.compile(r"<?(?:d|sigma|err(?:or)?|std)[ _]?[qx](?![a-z])|<?[qx]", re.IGNORECASE)
_TRANSFORMED = re.compile(r"(?:log|ln|lg)(?:10)?(?![a-z]{2})|i?\W*q\s*(?:\^|\*\*)?[2-4²⁴]", re.I)
_INTENSITY = re.compile(r"<?(?:[iy](?![a-z])|iq|int|counts?|signal|sample)", re.IGNORECASE)
_NIST_COLUMNS = 6
# NIST's last column is the share of a ring that the beamstop leaves in view.
_IN_VIEW = 0.9
_FEWEST_SMEARED = 5


def read_text_curve(path: Path, wanted: int | str | None, columns: str | None) -> Measurement:
    sheet = read_sheet(path, columns, masks=True)
    for name in (sheet.x_name, sheet.y_name):
        if _TRANSFORMED.match(name):
            raise InputError(
                f"{path} has a column headed {name!r}; give plain q and I, with --columns if the "
                "file has them"
            )
    q, units, notes = as_q(path, sheet)
    intensity, width = sheet.points[:, 1].copy(), len(sheet.rows[0].numeric_columns)
    is_nist = path.suffix.lower() == ".abs" or "shadowfactor" in sheet.remarks.lower()
    if is_nist and width == _NIST_COLUMNS:
        intensity[sheet.column(_NIST_COLUMNS - 1) < _IN_VIEW] = np.nan
    errors = _uncertainty_column(sheet, guess=columns is None)
    if errors is not None:
        notes.append(f"column {errors + 1} is the uncertainty")
    slit = _slit(path, sheet, units)
    if not slit.any() and remarks.is_line_collimated(sheet.remarks):
        notes.append(
            "warning: the camera is a slit camera, and the file has no beam profile, so the curve "
            "was taken as desmeared; if it is not, its slopes are too shallow by up to 1: desmear "
            "it, or add a line such as '# slit length = 2.5', in the unit of q"
        )
    whole = Measurement(
        q,
        intensity,
        np.full(len(q), np.nan) if errors is None else sheet.column(errors),
        slit,
        units,
        remarks.intensity_unit(sheet.y_name, sheet.remarks),
        (*sheet.notes, *notes),
        "1/A" if is_nist and width == _NIST_COLUMNS else None,
    )
    blocks = sheet.rival_blocks()
    names = [[f"from line {sheet.rows[block.start].line}"] for block in blocks]
    block = blocks[choose_curve(path, names, wanted)]
    arrays = ("q", "intensity", "uncertainty", "slit")
    return replace(whole, **{name: getattr(whole, name)[block] for name in arrays})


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


def _slit(path: Path, sheet: Sheet, units: tuple[str, ...]) -> Floats:
    """From a column dQl, from NIST's negative resolution, or from the remarks."""
    for column, name in enumerate(sheet.columns.names):
        if re.match(r"<?(?:dql|dxl|slit[ _]?(?:length|height))", name, re.IGNORECASE):
            return np.abs(sheet.column(column))
    fourth = sheet.column(3)
    negative = fourth[fourth < 0]
    if len(negative) >= _FEWEST_SMEARED and np.ptp(negative) == 0 and sheet.columns.y == 1:
        return np.where(fourth < 0, -fourth, 0.0)
    return np.full(len(fourth), remarks.slit_length(path, sheet.remarks, units))
