"""Measured scattering curves, alone or with a medium's own over them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from hpcmedia.core.errors import InputError
from hpcmedia.core.units import conversion
from hpcmedia.io.curves.measurement import Measurement
from hpcmedia.plots import style
from hpcmedia.records.result import Result
from hpcmedia.targets.curves.comparison import medium_intensity
from hpcmedia.targets.curves.points import measured_points

_MOST_DRAWN = 1500


def draw_curve(axes: Axes, result: Result, title: str) -> None:
    curve = result.curve
    assert curve is not None
    used = np.isfinite(curve.fit)
    drawn = np.zeros(len(used), bool)
    drawn[:: len(used) // _MOST_DRAWN + 1] = True
    for part, label, colour in ((used, "measured", style.COLOURS[0]), (~used, "left out", "0.7")):
        if (shown := part & drawn).any():
            points = curve.q[shown], curve.intensity[shown], curve.uncertainty[shown]
            axes.errorbar(*points, fmt="o", ms=2, mew=0, elinewidth=0.4, c=colour, label=label)
    own = medium_intensity(result, curve.q, curve.slit)
    axes.plot(curve.q, own, c=style.COLOURS[1], lw=1.2, zorder=3, label="medium")
    limit = (result.settings.kmax or 0) / curve.k_per_q
    axes.axvline(limit, **style.LIMIT_LINE, label="$K^*$")
    values = np.append(curve.intensity, own)
    values = values[values > 0]
    floor = float(np.median(curve.uncertainty[-5:])) / 10
    lowest = min(max(values.min(), floor), values.max() / 10)
    _finish(axes, lowest, values.max(), curve.q_unit, curve.intensity_unit, title)


def _finish(
    axes: Axes, low: float, high: float, q_unit: str, intensity_unit: str, title: str = ""
) -> None:
    # Error bars that reach below zero would stretch the axis without end.
    axes.set(xscale="log", yscale="log")
    axes.set_ylim(low / 2, 2 * high)
    axes.xaxis.set_minor_formatter(NullFormatter())
    q = f"$q$ ({q_unit.replace('A', 'Å') or 'no unit given'})"
    unit = f" ({style.plain_text(intensity_unit)})" if intensity_unit else ""
    style.label_axes(axes, q, f"$I(q)${unit}", title)
    axes.legend(**style.LEGEND)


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
        drawn = positive[:: len(positive) // _MOST_DRAWN + 1]
        q = drawn.q * conversion(unit, units[0])
        errors = drawn.sigma if np.isfinite(points.sigma[0]) else None
        colour = style.COLOURS[index % len(style.COLOURS)]
        axes.errorbar(
            q, drawn.intensity, errors, fmt="o", ms=2, mew=0, elinewidth=0.4, c=colour, label=label
        )
        shown.append(drawn.intensity)
    values = np.concatenate(shown)
    scales = {found.intensity_unit for _, found in curves}
    _finish(axes, values.min(), values.max(), units[0], scales.pop() if len(scales) == 1 else "")
    return figure
