"""The numbers of one or more analyses by label, as bars, and their local thickness."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch

from hpcmedia.analysis.analysis_tree import Analysis, find, length_power
from hpcmedia.analysis.of_labels import with_every_label
from hpcmedia.plots import style
from hpcmedia.plots.thickness import draw_thickness

# The title, the table, the key within its rows, and the two labels.
_PANELS = (
    ("Fraction", "labels", ".fraction", "label", "share of the sample"),
    ("Percolation", "labels", ".clusters.percolating_fraction", "label", "share that spans"),
    ("Interfaces", "interfaces", "", "labels", "density"),
    ("Triple-phase lines", "triple_lines", "", "labels", "density"),
)
_MOST_BARS = 16


def draw_bars(
    figure: Figure | SubFigure, analyses: Sequence[Analysis], names: Sequence[str]
) -> None:
    analyses = with_every_label(analyses)
    unit, scales = style.length_unit([each["voxel_size"] for each in analyses])
    panels = figure.subplot_mosaic("abe;cde", width_ratios=(1, 1, 1.2))
    draw_thickness(panels.pop("e"), analyses)
    for axes, (title, table, leaf, xlabel, ylabel) in zip(panels.values(), _PANELS, strict=True):
        rows, power = list(analyses[0][table]), length_power(table)
        values, errors = (
            np.array(
                [
                    np.array([find(each, f"{tree}{table}.{row}{leaf}") for row in rows], float)
                    * scale**power
                    for each, scale in zip(analyses, scales, strict=True)
                ]
            )
            for tree in ("", "standard_error.")
        )
        _draw(axes, rows, values, errors)
        title += f", the {_MOST_BARS} largest" * (len(rows) > _MOST_BARS)
        style.label_axes(axes, xlabel, style.with_unit(ylabel, unit, power), title)
    handles = [Patch(color=style.line_style(index)["color"]) for index in range(len(names))]
    style.key_above(figure, handles, names)


def _draw(axes: Axes, rows: list[str], values: np.ndarray, errors: np.ndarray) -> None:
    shown = np.sort(np.argsort(-np.nan_to_num(values).sum(axis=0))[:_MOST_BARS])
    width, places = 0.8 / len(values), np.arange(len(shown))
    for index, (value, error) in enumerate(zip(values[:, shown], errors[:, shown], strict=True)):
        axes.errorbar(places + index * width, value, error, fmt="none", color="k", linewidth=0.8)
        axes.bar(places + index * width, value, width, color=style.line_style(index)["color"])
    turned = 90 * (sum(len(rows[n]) + 1 for n in shown) > 24)
    axes.set_xticks(places + 0.4 - width / 2, [rows[n] for n in shown], rotation=turned)
    axes.set(xlim=(-0.7, len(shown) + 0.4), ylim=(0, None))
    if not np.isfinite(values).any():
        words = "not determined" if len(rows) else "none"
        axes.text(0.5, 0.5, words, ha="center", transform=axes.transAxes)
