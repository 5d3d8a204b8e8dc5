"""Two media side by side: slices at one scale, and their curves along each axis."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hpcmedia.analysis.analysis_tree import AXES, CURVES, Analysis
from hpcmedia.core.arrays import Medium
from hpcmedia.plots import style
from hpcmedia.plots.media import PHASE_COLOURS
from hpcmedia.plots.properties import length_unit, shown_reach

# The title, the curve with {} for an axis, its column, and the two labels.
_PANELS = (
    ("Autocovariance", "autocovariance_{}", "chi", "$r$", r"$\chi(r)$"),
    ("Pore chords", "chord_length_{}", "phase2", "length", "share per {}"),
    ("Lineal path of the pores", "lineal_path_{}", "phase2", "$r$", "$L(r)$"),
    ("Pore size", "pore_size", "share", r"$\delta$", "share per {}"),
    ("Cluster function of the pores", "cluster_function_{}", "phase2", "$r$", "$C_2(r)$"),
)
_DASHES = ("-", "--")


def plot_comparison(comparison: Analysis, media: Sequence[Medium]) -> Figure:
    sides = comparison["a"], comparison["b"]
    unit, scales = length_unit(sides)
    figure = style.new_figure(style.PAGE_WIDTH, 6.2)
    rows = figure.add_gridspec(2, 1, height_ratios=(1, 2.1))
    above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    cuts = [
        (f"{name}, $x{up}$", cut, up, scale)
        for name, medium, scale in zip("AB", media, scales, strict=True)
        for up, cut in _middle_planes(medium).items()
    ]
    widths = [max(cut.shape) * scale for _, cut, _, scale in cuts]
    # Of a much larger sample only a corner is shown, or the other would be a speck.
    widest = min(max(widths), 2 * min(widths))
    for axes, (title, cut, up, scale) in zip(above.subplots(1, len(cuts)), cuts, strict=True):
        extent = (0, cut.shape[1] * scale, 0, cut.shape[0] * scale)
        axes.imshow(PHASE_COLOURS[cut], origin="lower", extent=extent, interpolation="nearest")
        axes.set(xlim=(0, widest), ylim=(0, widest))
        style.label_axes(axes, f"$x$ ({unit})", f"${up}$", title)
    *panels, key = below.subplots(2, 3).flat
    for axes, (title, name, column, xlabel, ylabel) in zip(panels, _PANELS, strict=True):
        _draw(axes, name, column, sides, scales)
        style.label_axes(axes, f"{xlabel} ({unit})", ylabel.format(unit), title)
    _legend(key, sides)
    return figure


def _middle_planes(medium: Medium) -> dict[str, Medium]:
    """By the axis that points up."""
    if medium.ndim == 2:
        return {"y": medium}
    return {"y": medium[len(medium) // 2], "z": medium[:, medium.shape[1] // 2]}


def _draw(
    axes: Axes, pattern: str, column: str, sides: Sequence[Analysis], scales: Sequence[float]
) -> None:
    colours = dict(zip(AXES, style.COLOURS, strict=False)) if "{}" in pattern else {"": "k"}
    # Shares are of one voxel's width, which the two need not have in common.
    per_width = pattern.startswith(("chord", "pore"))
    reaches = []
    for side, scale, dashes in zip(sides, scales, _DASHES, strict=True):
        for axis, colour in colours.items():
            name = pattern.format(axis)
            if side[name] is not None:
                x, y = (np.array(side[name][key], float) for key in (CURVES[name][0], column))
                y /= scale if per_width else 1
                axes.plot(scale * x, y, color=colour, linestyle=dashes, linewidth=1)
                # Far out, χ is noise that never fades.
                length = side["correlation_length"][axis] if column == "chi" else None
                reaches.append(scale * min(shown_reach(x, y), 8 * (length or np.inf)))
    axes.set_xlim(0, max(reaches))
    axes.axhline(0, color="0.7", linewidth=0.5, zorder=0)


def _legend(axes: Axes, sides: Sequence[Analysis]) -> None:
    lines = {
        f"{name}: {style.plain_text(side['source'][-24:])}": Line2D([], [], color="k", ls=dashes)
        for name, side, dashes in zip("AB", sides, _DASHES, strict=True)
    }
    for axis, colour in zip(AXES, style.COLOURS, strict=False):
        lines[f"along ${axis}$"] = Line2D([], [], color=colour)
    axes.legend(lines.values(), lines, loc="center", fontsize=style.TICK_SIZE, frameon=False)
    axes.set_axis_off()
