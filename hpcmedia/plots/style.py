"""One look for all figures, legible at a journal's column width.

Everything is set on the figure itself, so the user's matplotlib settings are never changed.
"""

import string
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hpcmedia.plots.showing import ShownFigure

# Inches: one column, and the full text width, of a two-column journal.
COLUMN_WIDTH = 3.4
PAGE_WIDTH = 7.0
LABEL_SIZE = 9
TICK_SIZE = 8
DPI = 300

# Okabe and Ito's colours stay distinct for colour-blind readers; the dashes do so in print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LEGEND: dict[str, Any] = {"fontsize": TICK_SIZE, "frameon": False}
LIMIT_LINE: dict[str, Any] = {"color": "0.5", "linestyle": ":", "linewidth": 1}
_DASHES = ("-", "--", "-.", ":")
_SI_UNITS = (("m", 1.0), ("mm", 1e-3), ("µm", 1e-6), ("nm", 1e-9))
_POWERS = {-2: "⁻²", -1: "⁻¹", 1: "", 2: "²", 3: "³"}


def new_figure(width: float, height: float) -> Figure:
    return ShownFigure(figsize=(width, height), dpi=DPI, layout="constrained")


def line_style(index: int) -> dict[str, Any]:
    """Keyword arguments of `plot` for a figure's index-th series."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.2,
    }


def label_axes(axes: Axes, xlabel: str, ylabel: str, title: str = "") -> None:
    axes.set_xlabel(xlabel, fontsize=LABEL_SIZE)
    axes.set_ylabel(ylabel, fontsize=LABEL_SIZE)
    axes.set_title(title, fontsize=LABEL_SIZE, loc="left")
    axes.tick_params(which="both", direction="in", top=True, right=True, labelsize=TICK_SIZE)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize(TICK_SIZE)


def colour_bar(axes: Axes, image: Any) -> Any:
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.05, 1)))
    bar.ax.tick_params(labelsize=TICK_SIZE)
    return bar


def key_of_marks(axes: Axes, marks: dict[str, str]) -> None:
    handles = [Line2D([], [], color="k", ls="", marker=m, ms=3, label=n) for n, m in marks.items()]
    axes.legend(handles=handles, **LEGEND)


def key_above(figure: Any, handles: Sequence[Any], names: Sequence[str]) -> None:
    labels = [plain_text(name) for name in names]
    figure.legend(handles, labels, loc="outside upper center", ncols=3, **LEGEND)


def letter(panels: Sequence[Axes]) -> None:
    """Put (a), (b), … before their titles."""
    for name, axes in zip(string.ascii_lowercase, panels, strict=False):
        axes.set_title(f"({name}) {axes.get_title('left')}", fontsize=LABEL_SIZE, loc="left")


def length_unit(sizes: Sequence[float | None]) -> tuple[str, list[float]]:
    """For these voxel sizes: the unit of the axes, and each voxel in it."""
    known = [size for size in sizes if size]
    if len(known) < len(sizes):
        return "voxel", [1.0] * len(sizes)
    name, metres = next((u for u in _SI_UNITS if min(known) >= 0.1 * u[1]), _SI_UNITS[-1])
    return name, [size / metres for size in known]


def with_unit(symbol: str, unit: str, power: int) -> str:
    return f"{symbol} ({unit}{_POWERS[power]})" if power else symbol


def plain_text(text: str) -> str:
    """Keep a file name from being read as mathematics."""
    return text.replace("$", r"\$")
