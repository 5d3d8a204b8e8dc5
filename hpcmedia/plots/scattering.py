"""Scattering curves as they were measured."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hpcmedia.core.errors import InputError
from hpcmedia.core.units import conversion
from hpcmedia.io.curves.measurement import Measurement
from hpcmedia.plots import style
from hpcmedia.plots.curves import MOST_DRAWN, label_curve
from hpcmedia.targets.curves.points import measured_points


def plot_scattering(curves: Sequence[tuple[Path, Measurement]]) -> Figure:
    """In the first one's unit of q, if they have units."""
    units = [next(iter(found.q_units), "") for _, found in curves]
    if any(units) and not all(units):
        lacking = curves[units.index("")][0]
        raise InputError(f"{lacking} does not give the unit of q, as others do; give --q-unit")
    figure = style.new_figure(1.4 * style.COLUMN_WIDTH, style.COLUMN_WIDTH)
    axes, shown = figure.subplots(), []
    for index, ((path, found), unit) in enumerate(zip(curves, units, strict=True)):
        points = measured_points(path.name, found)[0]
        positive = points[points.intensity > 0]
        label = style.plain_text(path.name) + ", slit-smeared" * bool(points.slit.any())
        if hidden := len(points) - len(positive):
            label += f" ({hidden} points at I ≤ 0 not shown)"
        drawn = positive[:: len(positive) // MOST_DRAWN + 1]
        q = drawn.q * (conversion(unit, units[0]) if unit else 1)
        errors = drawn.sigma if np.isfinite(points.sigma[0]) else None
        colour = style.COLOURS[index % len(style.COLOURS)]
        axes.errorbar(
            q, drawn.intensity, errors, fmt="o", ms=2, mew=0, elinewidth=0.4, c=colour, label=label
        )
        shown.append(drawn.intensity)
    axes.set(xscale="log", yscale="log")
    # Error bars that reach below zero would stretch the axis without end.
    values = np.concatenate(shown)
    axes.set_ylim(values.min() / 2, 2 * values.max())
    scales = {found.intensity_unit for _, found in curves}
    label_curve(axes, units[0], scales.pop() if len(scales) == 1 else "")
    return figure
