"""One medium on a page, with its spectrum, its convergence and its ladder."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from hpcmedia.core.labels import indices_among
from hpcmedia.objectives.evaluation import Spectrum
from hpcmedia.plots import media, style
from hpcmedia.plots.curves import draw_curve
from hpcmedia.plots.images import key_to
from hpcmedia.plots.spectra import draw_spectrum
from hpcmedia.records.result import Result, describe_labels
from hpcmedia.records.settings import grid_of
from hpcmedia.run.wording import aims_at_error

_ROW_HEIGHT = 2.7
# Exact zeros have no place on a logarithmic axis.
_TINY = 1e-18


def plot_result(result: Result) -> Figure:
    grid, picture = grid_of(result.settings), _picture_of(result)
    tempered, stretched = result.tempering.temperatures.size > 1, max(grid.stretch) > 1
    two_planes = stretched and grid.dimensions == 3
    heights = [1.0] * (2 + two_planes) + [0.75] * (2 * tempered)
    figure = style.new_figure(style.PAGE_WIDTH, _ROW_HEIGHT * sum(heights) + 0.3)
    panels = list(figure.subplots(len(heights), 2, height_ratios=heights).flat)
    title = f"{result.target}; φ = {result.settings.phi:.4g}, {grid}"
    if aims_at_error(result.settings, len(result.history.error)):
        title += f"; error {result.error:.2g}"
    if result.labels:
        title += f"\nlabels {describe_labels(result.labels)}"
    figure.suptitle(style.plain_text(title), size=style.LABEL_SIZE + 1, wrap=True)
    panel = iter(panels).__next__
    if grid.dimensions == 2:
        media.draw_slice(panel(), picture, "Medium")
        media.draw_legend(figure, [picture])
        draw_spectrum(panel(), picture, "y")
    else:
        media.draw_pictures(panel(), panel(), picture)
        media.phase_legend(panels[0], picture)
        for up in "yz" * two_planes:
            draw_spectrum(panel(), picture, up)
    if result.curve is None:
        _draw_shells(panel(), result, stretched)
    else:
        draw_curve(panel(), result, "Scattering curve")
    _draw_convergence(panel(), result)
    if tempered:
        _draw_histories(panel(), panel(), result)
        _draw_ladder(panel(), panel(), result)
    style.letter(panels)
    return figure


def _picture_of(result: Result) -> media.Picture:
    if not (labels := result.labels):
        return media.Picture(result.medium)
    return media.Picture(indices_among(labels, result.medium), *key_to(labels, labels))


def _draw_shells(axes: Axes, result: Result, stretched: bool) -> None:
    def dots(spectrum: Spectrum, label: str, fill: str) -> None:
        values = np.maximum(spectrum.achieved, _TINY)
        axes.plot(spectrum.k, values, "o", ms=3, mew=0.6, c=style.COLOURS[0], mfc=fill, label=label)

    dots(result.spectrum, "constrained", style.COLOURS[0])
    dots(result.beyond, "free", "white")
    k, target = (
        np.append(vars(result.spectrum)[name], vars(result.beyond)[name])
        for name in ("k", "target")
    )
    if (target > 0).any():
        order = np.argsort(k)
        wanted = np.where(target > 0, target, np.nan)[order]
        axes.plot(k[order], wanted, color=style.COLOURS[1], linewidth=1, label="target")
    axes.axvline(result.settings.kmax or 0, **style.LIMIT_LINE, label="$K^*$")
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    style.label_axes(
        axes,
        "$k$ (voxel⁻¹)" + " along the shortest $a$" * stretched,
        style.with_unit(r"$\tilde\chi(k)$", "voxel", result.medium.ndim),
        "Spectral density" + ", on stretched shells" * stretched,
    )
    axes.legend(**style.LEGEND)


def _draw_convergence(axes: Axes, result: Result) -> None:
    """The start's steps are counted from 1, and the rounds of annealing go on from them."""
    start, rounds = (
        np.maximum(each, _TINY).min(axis=1)
        for each in (result.history.start_error, result.history.error)
    )
    # A step that has no new medium to measure, as in noise shaping, repeats the last error.
    steps = np.union1d(np.flatnonzero(np.diff(start, prepend=np.inf)), len(start) - 1)
    axes.plot(steps + 1, start[steps], ".-", c=style.COLOURS[2], lw=1, ms=3, label="first medium")
    if len(rounds):
        errors, marks = np.append(start[-1], rounds), ".-" if len(rounds) < 60 else "-"
        at = len(start) + np.arange(len(errors))
        axes.plot(at, errors, marks, c=style.COLOURS[0], lw=1, ms=3, label="annealing")
    axes.set_xlim(left=0)
    if result.settings.tol:
        axes.axhline(result.settings.tol, **style.LIMIT_LINE, label="tolerance")
    axes.set_yscale("log")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    style.label_axes(axes, "step", "error of the spectrum", "Convergence")
    axes.legend(**style.LEGEND)


def _draw_histories(temperatures: Axes, energies: Axes, result: Result) -> None:
    for axes, name in ((temperatures, "temperature"), (energies, "energy")):
        values = getattr(result.history, name)
        axes.set_prop_cycle(color=style.COLOURS)
        shown = np.where(values > _TINY, values, np.nan)
        axes.plot(np.arange(1, len(values) + 1), shown, ".-", lw=0.6, ms=1)
        axes.set_xlim(left=0)
        axes.set_yscale("log" if (values > _TINY).any() else "linear")
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        style.label_axes(axes, "round", name, f"{name.capitalize()} of each replica")


def _draw_ladder(rates: Axes, trips: Axes, result: Result) -> None:
    ladder = result.tempering
    heights = np.nan_to_num(ladder.exchange_rates)
    rates.bar(np.arange(len(heights)), heights, color=style.COLOURS[0])
    rates.set_ylim(0, 1)
    style.label_axes(rates, "pair of temperatures, from the coldest", "exchange rate", "Exchanges")
    trips.bar(np.arange(len(ladder.round_trips)), ladder.round_trips, color=style.COLOURS[0])
    trips.set_ylim(0, ladder.round_trips.max() + 1)
    style.label_axes(trips, "replica", "round trips", "Round trips")
    for axis in (rates.xaxis, trips.xaxis, trips.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
