"""Targets from measurements: a table, a scattering curve or an image.

Files are read through io/, and spectra are computed in spectra/. What is checked here is whether
the numbers can be what the user says they are.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from hpcmedia.arrays import Floats
from hpcmedia.errors import InputError
from hpcmedia.io.images.samples import Sample
from hpcmedia.io.limits import check_memory
from hpcmedia.io.tables.cansas import is_xml, read_cansas
from hpcmedia.io.tables.columns import read_table
from hpcmedia.io.tables.header import names_distance, names_wavenumber, unit_in
from hpcmedia.io.tables.table import Table, table_from_array
from hpcmedia.spectra import imaged, scattering, tabulated
from hpcmedia.spectra.background import count_usable, estimate_background
from hpcmedia.spectra.correlation import memory_needed
from hpcmedia.spectra.target import Target
from hpcmedia.units import parse_inverse_length

TableKind = Literal["spectrum", "autocovariance", "s2"]

# How far the value at r = 0 may be from what φ implies: φ is often given to two digits.
_ORIGIN_TOLERANCE = 0.03
_FARTHEST_FIRST_DISTANCE = 2.0


def table_target(source: str | Path | np.ndarray, *, kind: TableKind, phi: float) -> Target:
    """From columns of k and χ̃(k), r and χ(r), or r and S₂(r), in voxel units."""
    _check_phi(phi)
    if kind not in get_args(TableKind):
        raise InputError(f"--target-kind must be spectrum, autocovariance or s2, not {kind!r}")
    if isinstance(source, str | Path):
        name, table = f"table {Path(source).name}", read_table(Path(source))
    else:
        name, table = "table array", table_from_array(source)
    _check_heading(name, table, kind)
    if kind == "spectrum":
        _refuse_first(table, table.y < 0, "a spectral density cannot be negative")
        return _noted(tabulated.target_from_spectrum(name, table.x, table.y, phi), table.notes)
    r, correlation, notes = _correlation(table, kind, phi)
    target = tabulated.target_from_correlation(name, r, correlation, phi)
    return _noted(target, (*table.notes, *notes))


def scattering_target(
    path: str | Path,
    *,
    q_unit: str | None,
    voxel_size: float,
    phi: float,
    background: float | None = None,
) -> Target:
    """From I(q) on any scale; `voxel_size` is in metres. A `background` of None is estimated."""
    _check_phi(phi)
    if not (isinstance(voxel_size, Real) and 0 < voxel_size < math.inf):
        raise InputError("a scattering target needs a positive --voxel-size, such as 2nm")
    if background is not None and not math.isfinite(background):
        raise InputError(f"--background must be a finite number, not {background}")
    path = Path(path)
    table, declared = read_cansas(path) if is_xml(path) else (read_table(path), None)
    per_metre = _q_unit(path, table, q_unit, declared)
    q, signal, notes = _signal(path, table, background)
    name = f"scattering {path.name}"
    target = scattering.target_from_scattering(name, q * (per_metre * voxel_size), signal, phi)
    return _noted(target, (*table.notes, *notes))


def image_target(sample: Sample) -> Target:
    """From a 2D or 3D image, whose voxels become the medium's voxels."""
    medium = sample.medium
    check_memory(f"measuring {sample.name}", memory_needed(medium.shape, imaged.REACH[medium.ndim]))
    target = imaged.target_from_image(f"image {sample.name}", medium, sample.periodic)
    return _noted(target, sample.notes)


def _noted(target: Target, notes: Iterable[str]) -> Target:
    return replace(target, notes=(*notes, *target.notes))


def _check_phi(phi: float) -> None:
    if not (isinstance(phi, Real) and 0 < phi < 1):
        raise InputError(f"--phi must lie strictly between 0 and 1, not {phi}")


def _refuse_first(table: Table, bad: np.ndarray, reason: str) -> None:
    if bad.any():
        first, count = int(bad.argmax()), np.count_nonzero(bad)
        raise InputError(
            f"{table.place(first)}: the value is {table.y[first]:g}, but {reason}; correct or "
            f"delete {'that row' if count == 1 else f'the {count} rows like it'}"
        )


def _check_heading(name: str, table: Table, kind: TableKind) -> None:
    heading = f"{name} has a column headed {table.x_name!r}"
    if kind == "spectrum" and names_distance(table.x_name):
        raise InputError(f"{heading}, a distance; give --target-kind autocovariance or s2")
    if kind != "spectrum" and names_wavenumber(table.x_name):
        raise InputError(f"{heading}, a wavenumber; give --target-kind spectrum")
    if unit_in(table.x_name):
        raise InputError(
            f"{heading}, but --target takes voxel units; convert the table, or give a curve in "
            "physical units to --target-scattering"
        )


def _correlation(table: Table, kind: TableKind, phi: float) -> tuple[Floats, Floats, list[str]]:
    """r from 0 and χ(r)/χ(0)."""
    r, values, notes = table.x, table.y, []
    symbol, origin = ("S₂", phi) if kind == "s2" else ("χ", phi * (1 - phi))
    if kind == "s2":
        _refuse_first(table, values < 0, "S₂ is a probability")
    if r[0] > _FARTHEST_FIRST_DISTANCE:
        raise InputError(f"{table.place(0)}: the table starts at r = {r[0]:g}; start it at r = 0")
    if r[0] > 0:
        r, values = np.append(0.0, r), np.append(origin, values)
        notes.append(f"the table has no row for r = 0, where {symbol} must be {origin:.6g}")
    elif kind == "autocovariance" and values[0] == 1:
        notes.append("the table starts at 1, so it was read as χ(r)/φ₁φ₂")
    elif abs(values[0] / origin - 1) > _ORIGIN_TOLERANCE:
        raise InputError(
            f"{table.place(0)}: {symbol}(0) is {values[0]:.6g}, but φ = {phi:g} makes it "
            f"{origin:.6g}; check --phi and --target-kind"
        )
    elif not math.isclose(values[0], origin, rel_tol=1e-4):
        notes.append(f"{symbol}(0) is {values[0]:.6g}; χ was scaled to φ = {phi:g}")
    _refuse_first(
        table,
        np.abs(table.y) > values[0] * (1 + 1e-6),
        f"|{symbol}| cannot exceed {symbol}(0) = {values[0]:.6g}",
    )
    # The table's own φ², since a rounded one would leave a constant that swamps small k.
    covariance = values - values[0] ** 2 if kind == "s2" else values
    if covariance[0] <= 0:
        raise InputError(f"{table.place(0)}: S₂(0) is the volume fraction, and must be below 1")
    return r, covariance / covariance[0], notes


def _q_unit(path: Path, table: Table, given: str | None, declared: str | None) -> float:
    if names_distance(table.x_name):
        raise InputError(f"{path} has a column headed {table.x_name!r}, not q; use --target")
    in_file = declared or unit_in(table.x_name)
    if given is None and declared is None:
        hint = f"; its header says {in_file}" if in_file else ", such as 1/A or 1/nm"
        raise InputError(f"give the unit of q in {path} with --q-unit{hint}")
    per_metre = None if given is None else parse_inverse_length(given)
    try:
        per_metre_in_file = None if in_file is None else parse_inverse_length(in_file)
    except InputError as error:
        if per_metre is None:
            raise InputError(f"{path}: {error} with --q-unit") from None
        return per_metre
    if per_metre and per_metre_in_file and per_metre != per_metre_in_file:
        raise InputError(f"{path} gives q in {in_file}, but --q-unit says {given}; correct one")
    return per_metre or per_metre_in_file or math.nan


def _signal(path: Path, table: Table, background: float | None) -> tuple[Floats, Floats, list[str]]:
    """The points that stand clear of background and noise, with the background taken off."""
    notes = []
    if table.x[0] == 0:
        notes.append(f"{table.place(0)} was left out: q = 0 is the direct beam")
        table = replace(table, x=table.x[1:], y=table.y[1:], lines=table.lines[1:])
    q = table.x
    if len(q) < scattering.FEWEST_POINTS:
        raise InputError(f"{path} has {len(q)} points; {scattering.FEWEST_POINTS} are the fewest")
    # Noise takes many points of a faint tail below zero; a lone one is a fault or a mask.
    lost = table.y <= 0
    first = int(lost.argmax())
    if lost[first:].mean() < 0.05 or np.abs(table.y[first:]).max() > 0.01 * table.y.max():
        _refuse_first(table, lost, "an intensity must be positive where there is signal")
    if background is None:
        background = estimate_background(q, table.y)
        found = f"a flat background of {background:.4g} was fitted to the tail and subtracted"
        notes.append(f"{found}; --background overrides it" if background else "no background seen")
    else:
        notes.append(f"a background of {background:g} was subtracted")
    signal = table.y - background
    count = count_usable(signal, max(background, 0.0))
    level = float(np.median(table.y[-5:]))
    if count < scattering.FEWEST_POINTS or background > 1.5 * abs(level) > 0 < table.y.min():
        raise InputError(
            f"too little of {path} stands above the background of {background:g} (the curve ends "
            f"near {level:.4g}); check --background"
        )
    if count < len(q):
        notes.append(
            f"the {len(q) - count} points above q = {q[count - 1]:.4g} were left out, as too faint "
            f"against background or noise; {np.count_nonzero(signal <= 0)} are not positive"
        )
    return q[:count], signal[:count], notes
