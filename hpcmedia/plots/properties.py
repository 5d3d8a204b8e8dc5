"""The curves of one or more analyses, overlaid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatterSciNotation

from hpcmedia.analysis.analysis_tree import AXES, CURVES, Analysis, dimensions_of, length_power
from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.plots import style
from hpcmedia.plots.labels import draw_bars
from hpcmedia.plots.thickness import draw_thickness

_MOST_DECADES = 10
_AXIS_MARKS = {"_x": "o", "_y": "s", "_z": "^"}
# A tail below this share of a curve's peak is left off a linear plot.
_FAINT = 0.02


@dataclass(frozen=True)
class Panel:
    """`span` is the part of a model's curve that is drawn, in its correlation lengths.

    A `curve` that ends in an underscore has one line for each axis.
    """

    title: str
    curve: str
    column: str
    xlabel: str
    ylabel: str
    logarithmic: bool = True
    span: tuple[float, float] = (0.0, np.inf)

    @property
    def curves(self) -> list[str]:
        return [self.curve + axis for axis in AXES] if self.curve[-1] == "_" else [self.curve]

    def powers(self, analysis: Analysis) -> list[int]:
        """Of length, in the abscissa and in the ordinate."""
        name, dimensions = self.curves[0], dimensions_of(analysis)
        return [length_power(f"{name}.{key}", dimensions) for key in (CURVES[name][0], self.column)]


AUTOCOVARIANCE = Panel(
    "Autocovariance", "autocovariance", "chi", "$r$", r"$\chi(r)$", False, (0, 100)
)
OF_SHAPES = (
    Panel("Pore chords", "chord_length_", "phase2", "length", "share per {}", False),
    Panel("Lineal path of the pores", "lineal_path_", "phase2", "$r$", "$L(r)$", False),
    Panel("Pore size", "pore_size", "share", r"$\delta$", "share per {}", False),
    Panel("Cluster function of the pores", "cluster_function_", "phase2", "$r$", "$C_2(r)$", False),
)
_PANELS = (
    Panel(
        "Spectral density",
        "spectral_density",
        "density",
        "$k$",
        r"$\tilde\chi(k)$",
        span=(0.02, 20),
    ),
    AUTOCOVARIANCE,
    Panel(
        "Volume fraction variance",
        "volume_fraction_variance",
        "variance",
        "$R$",
        r"$\sigma^2(R)$",
        span=(0.1, 50),
    ),
    Panel(
        "Excess spreadability",
        "spreadability",
        "excess",
        "$Dt$",
        r"$\mathcal{S}(\infty)-\mathcal{S}(t)$",
    ),
    *OF_SHAPES,
    Panel(
        "Dielectric constant, estimated", "dielectric", "real", "$Q$", r"Re $\varepsilon_e$", False
    ),
    Panel("Dielectric loss, estimated", "dielectric", "imag", "$Q$", r"Im $\varepsilon_e$", False),
)
# So many panels come before the local thickness, which has a row of its own.
_OF_SHAPES = 8


def plot_properties(analyses: Sequence[Analysis], labels: Sequence[str] | None = None) -> Figure:
    """Lengths are physical if every analysis has a voxel size. A band is one standard error."""
    labels = labels or [analysis["source"] for analysis in analyses]
    if by_label := [analysis["source"] for analysis in analyses if "labels" in analysis]:
        if len(by_label) < len(analyses):
            raise InputError(
                f"{by_label[0]} has more than two labels, and so no curves to set beside the "
                "others; name its pores with --pore LABEL"
            )
        figure = style.new_figure(style.PAGE_WIDTH, 4.6)
        draw_bars(figure, analyses, labels)
        return figure
    panels = [*_PANELS[:4], *(p for p in _PANELS[4:] if _is_wanted(p, analyses))]
    has_thickness = any(analysis.get("local_thickness") for analysis in analyses)
    rows, legend_rows = len(panels) // 2 + has_thickness, (len(labels) + 2) // 3
    figure = style.new_figure(style.PAGE_WIDTH, 2.5 * rows + 0.2 * legend_rows)
    unit, scales = style.length_unit([analysis["voxel_size"] for analysis in analyses])
    places = figure.add_gridspec(rows, 2)
    for place, panel in enumerate(panels):
        axes = figure.add_subplot(places[place + 2 * (has_thickness and place >= _OF_SHAPES)])
        _draw(axes, panel, analyses, scales)
        style.label_axes(
            axes,
            style.with_unit(panel.xlabel, unit, panel.powers(analyses[0])[0]),
            " or ".join(
                style.with_unit(panel.ylabel.replace("{}", unit), unit, power)
                for power in sorted({panel.powers(a)[1] for a in analyses})
            ),
            panel.title,
        )
        if has_thickness and place == _OF_SHAPES - 1:
            draw_thickness(figure.add_subplot(places[_OF_SHAPES // 2, :]), analyses)
    style.letter(figure.axes)
    lines = [Line2D([], [], **style.line_style(index)) for index in range(len(analyses))]
    style.key_above(figure, lines, labels)
    return figure


def _is_wanted(panel: Panel, analyses: Sequence[Analysis]) -> bool:
    """Models have no descriptors of shape, and most analyses no dielectric constant."""
    if panel.curve == "dielectric":
        return any(analysis["dielectric"] for analysis in analyses)
    return any(analysis.get("pore_size") or analysis.get("chord_length_x") for analysis in analyses)


def bin_width(curve: str, x: Floats) -> float:
    """What a share is of, since axes and samples need not have that in common; else 1."""
    return {"chord": x[0], "pore": 2 * x[0]}.get(curve.partition("_")[0], 1.0)


def shown_reach(x: Floats, y: Floats) -> float:
    """Where a curve has faded for good."""
    size = np.nan_to_num(np.abs(y))
    return float(x[min(np.flatnonzero(size >= _FAINT * size.max())[-1] + 1, len(x) - 1)])


def _draw(axes: Axes, panel: Panel, analyses: Sequence[Analysis], scales: Sequence[float]) -> None:
    drawn, reaches = [], []
    for index, (analysis, scale) in enumerate(zip(analyses, scales, strict=True)):
        for name in filter(analysis.get, panel.curves):
            x, y, error = _series(analysis, replace(panel, curve=name), scale)
            if not np.isfinite(y).any():
                continue
            line, mark = style.line_style(index), _AXIS_MARKS.get(name[-2:])
            few = "o" if len(x) < 8 else None
            axes.plot(x, y, **line, marker=mark or few, markersize=3, markevery=mark and 0.15)
            axes.fill_between(x, y - error, y + error, color=line["color"], alpha=0.25, linewidth=0)
            drawn.append(y)
            reaches.append(shown_reach(x, y))
    if not drawn:
        axes.text(0.5, 0.5, "not determined", ha="center", transform=axes.transAxes)
    elif panel.logarithmic:
        axes.set(xscale="log", yscale="log")
        axes.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(0.5, 0.2)))
        # Exponential decay and exact zeros would squash everything else.
        values = np.concatenate(drawn)
        top = np.nanmax(values)
        axes.set_ylim(max(np.nanmin(values), top * 10.0**-_MOST_DECADES) / 2, 2 * top)
    else:
        axes.margins(x=0)
    if drawn and len(panel.curves) > 1:
        axes.set_xlim(0, max(reaches))
        drawn_axes = (name for name in panel.curves if any(each.get(name) for each in analyses))
        style.key_of_marks(axes, {f"${name[-1]}$": _AXIS_MARKS[name[-2:]] for name in drawn_axes})
    if panel.curve == "autocovariance":
        axes.axhline(0, color="0.7", linewidth=0.5, zorder=0)
        lengths = [
            scale * (analysis["correlation_length"] or np.inf)
            for analysis, scale in zip(analyses, scales, strict=True)
        ]
        axes.set_xlim(0, min(axes.get_xlim()[1], 8 * max(lengths)))


def _series(analysis: Analysis, panel: Panel, scale: float) -> tuple[Floats, Floats, Floats]:
    abscissa, (x_power, y_power) = CURVES[panel.curve][0], panel.powers(analysis)
    x, y = (np.array(analysis[panel.curve][key], float) for key in (abscissa, panel.column))
    error = np.zeros_like(y)
    if "standard_error" in analysis:
        error = np.array(analysis["standard_error"][panel.curve][panel.column], float)
    if panel.logarithmic:
        y[(x <= 0) | (y <= 0)] = np.nan
    shown = np.argsort(x)
    is_model = analysis.get("mean_chord") is None
    if is_model and analysis["correlation_length"]:
        reduced = x[shown] / analysis["correlation_length"] ** x_power
        shown = shown[(reduced >= panel.span[0]) & (reduced <= panel.span[1])]
    y_scale = scale**y_power / bin_width(panel.curve, x * scale)
    return x[shown] * scale**x_power, y[shown] * y_scale, error[shown] * y_scale
