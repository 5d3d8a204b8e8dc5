"""Bringing a table to voxel units, and a normalised S₂ back to a probability."""

import math
import re
from dataclasses import replace

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.core.units import format_length, inverse_lengths_in, length_in, parse_length
from hpcmedia.io.curves import remarks
from hpcmedia.io.tables.table import Table

# With no unit of its own, a spectrum must hold a share of the variance within these bounds.
_PLAUSIBLE_SHARE = (0.05, 1.5)
# How far the ends of a normalised S₂ may be from 1, and from the level that φ implies.
_START_TOLERANCE, _LEVEL_TOLERANCE = 0.03, 0.03
_POWER = re.compile(r"[mAÅ](?:\^|\*\*)?([23²³])(?!\d)")


def in_voxels(
    name: str, table: Table, spectral: bool, phi: float, voxel_size: float | None, dimensions: int
) -> Table:
    """A table whose header gives no unit is in voxel units already."""
    unit = _abscissa_unit(name, table, spectral)
    y_unit = length_in(table.y_name) if spectral else None
    if spectral and inverse_lengths_in(table.y_name):
        raise InputError(f"{name} holds an intensity, {table.y_name!r}; use --target-scattering")
    if unit is None and y_unit is None:
        return table
    if voxel_size is None:
        raise InputError(
            f"{name} is in physical units ({unit or y_unit}); give --voxel-size, such as "
            f"2{unit or y_unit}"
        )
    x_voxels, y_voxels = (
        parse_length(f"1{each}") / voxel_size if each else 1.0 for each in (unit, y_unit)
    )
    note = f"converted from {unit or y_unit} to voxels of {format_length(voxel_size)}"
    if not spectral:
        return replace(table, x=table.x * x_voxels, notes=(*table.notes, note))
    power = "²" if dimensions == 2 else "³"
    if (
        y_unit
        and (stated := _POWER.search(table.y_name))
        and stated[1] not in (str(dimensions), power)
    ):
        raise InputError(
            f"{name} gives χ̃ as {table.y_name!r}, but that of a {dimensions}D medium is in "
            f"{y_unit}{power}; check --size, or give χ(r), which a slice shares with its volume"
        )
    if y_unit is None and "voxel" not in table.y_name.lower():
        spheres = (table.x / math.pi) ** (dimensions - 1) / 2
        share = np.trapezoid(spheres * table.y, table.x) / (phi * (1 - phi))
        if not _PLAUSIBLE_SHARE[0] < share < _PLAUSIBLE_SHARE[1]:
            raise InputError(
                f"{name} gives no unit for χ̃, and in {unit}{power} it would hold {share:.3g} "
                f"times the variance; head it like 'chi ({unit}^{dimensions})', or use "
                "--target-scattering for a curve on any scale"
            )
        y_voxels, note = x_voxels, f"{note}, with χ̃ taken to be in {unit}{power}"
    x, y = table.x / x_voxels, table.y * y_voxels**dimensions
    return replace(table, x=x, y=y, notes=(*table.notes, note))


def _abscissa_unit(name: str, table: Table, spectral: bool) -> str | None:
    """The length in the first column's name or, failing that, in the remarks."""
    if remarks.says_voxels(table.x_name):
        return None
    if unit := length_in(table.x_name):
        return unit
    if spectral:
        units = {unit[2:] for unit in remarks.q_units(table.x_name, table.remarks, implied=False)}
    else:
        units = remarks.distance_units(table.remarks)
    if len(units) > 1:
        raise InputError(f"{name} speaks of {' and '.join(sorted(units))}; put one in its header")
    return units.pop() if units else None


def unnormalised_s2(table: Table, phi: float) -> Table:
    """S₂ from a table that starts at 1: S₂/φ of either phase, as from PoreSpy, or χ/φ₁φ₂."""
    start = table.y[0]
    if table.x[0] > 0 or abs(start - 1) > min(_START_TOLERANCE, abs(start - phi)):
        return table
    end = table.y[-max(len(table.y) // 5, 2) :] / start
    forms = {0.0: "χ/φ₁φ₂", 1 - phi: "S₂/φ of the other phase", phi: "S₂/φ"}
    level = min(forms, key=lambda level: abs(level - end.mean()))
    if abs(level - end.mean()) > _LEVEL_TOLERANCE:
        raise InputError(
            f"{table.place(0)}: the table starts at 1, as S₂/φ does, but ends near "
            f"{end.mean():.3g}, not φ = {phi:g}; check --phi, or extend it until it is level"
        )
    note = f"the table starts at 1, so it was read as {forms[level]}"
    # A rounded φ would leave a constant that swamps small k, so a level end speaks for itself.
    if abs(level - end.mean()) > 3 * np.ptp(end):
        level = float(end.mean())
    correlation = (table.y / start - level) / (1 - level)
    s2 = np.maximum(phi**2 + phi * (1 - phi) * correlation, 0.0)
    return replace(table, y=s2, notes=(*table.notes, note))
