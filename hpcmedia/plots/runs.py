"""One medium on a page, with its spectrum, its convergence and its ladder."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from hpcmedia.objectives.evaluation import Spectrum
from hpcmedia.plots import media, style
from hpcmedia.plots.curves import draw_curve
from hpcmedia.records.result import Result

_ROW_HEIGHT = 2.7
# Exact zeros have no place on a logarithmic axis.
_TINY = 1e-18


def plot_result(result: Result) -> Figure:
    tempered = result.tempering.temperatures.size > 1
    rows = 4 if tempered else 2
    figure = style.new_figure(style.PAGE_WIDTH, _ROW_HEIGHT * (2 + 1.5 * tempered) + 0.3)
    panels = figure.subplots(rows, 2, height_ratios=[1, 1, 0.75, 0.75][:rows]).flat
    settings = result.settings
    title = (
        f"{result.target}; φ = {settings.phi:.4g}, L = {settings.size}; error {result.error:.2g}"
    )
    figure.suptitle(style.plain_text(title), size=style.LABEL_SIZE + 1, wrap=True)
    media.draw_pictures(panels[0], panels[1], media.Picture(result.medium))
    media.phase_legend(panels[0])
    if result.curve is None:
        _draw_spectrum(panels[2], result)
    else:
        draw_curve(panels[2], result, "(c) Scattering curve")
    _draw_convergence(panels[3], result)
    if tempered:
        _draw_histories(panels[4], panels[5], result)
        _draw_ladder(panels[6], panels[7], result)
    return figure


def _draw_spectrum(axes: Axes, result: Result) -> None:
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
    axes.axvline(result.settings.kmax or 0, color="0.5", linestyle=":", linewidth=1, label="$K^*$")
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    style.label_axes(axes, "$k$ (voxel⁻¹)", r"$\tilde\chi(k)$ (voxel³)", "(c) Spectral density")
    axes.legend(fontsize=style.TICK_SIZE, frameon=False)


def _draw_convergence(axes: Axes, result: Result) -> None:
    start, rounds = (
        np.maximum(each, _TINY) for each in (result.history.start_error, result.history.error)
    )
    before = np.arange(1 - len(start), 1)
    axes.plot(before, start.min(axis=1), ".-", color=style.COLOURS[2], lw=1, ms=3, label="start")
    errors = np.append(start[-1].min(), rounds.min(axis=1))
    axes.plot(
        errors, ".-" if len(errors) < 60 else "-", c=style.COLOURS[0], lw=1, ms=3, label="annealing"
    )
    if result.settings.tol:
        axes.axhline(
            result.settings.tol, color="0.5", linestyle=":", linewidth=1, label="tolerance"
        )
    axes.set_yscale("log")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    style.label_axes(axes, "round", "error", "(d) Convergence")
    axes.legend(fontsize=style.TICK_SIZE, frameon=False)


def _draw_histories(temperatures: Axes, energies: Axes, result: Result) -> None:
    for axes, name, letter in ((temperatures, "temperature", "e"), (energies, "energy", "f")):
        values = getattr(result.history, name)
        axes.set_prop_cycle(color=style.COLOURS)
        axes.plot(
            np.arange(1, len(values) + 1),
            np.where(values > _TINY, values, np.nan),
            ".-",
            lw=0.6,
            ms=1,
        )
        axes.set_yscale("log" if (values > _TINY).any() else "linear")
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        style.label_axes(axes, "round", name, f"({letter}) {name.capitalize()} of each replica")


def _draw_ladder(rates: Axes, trips: Axes, result: Result) -> None:
    ladder = result.tempering
    rates.bar(
        np.arange(len(ladder.exchange_rates)),
        np.nan_to_num(ladder.exchange_rates),
        color=style.COLOURS[0],
    )
    rates.set_ylim(0, 1)
    style.label_axes(rates, "colder rung of the pair", "exchange rate", "(g) Exchanges")
    trips.bar(np.arange(len(ladder.round_trips)), ladder.round_trips, color=style.COLOURS[0])
    trips.set_ylim(0, ladder.round_trips.max() + 1)
    style.label_axes(trips, "replica", "round trips", "(h) Round trips")
    for axis in (rates.xaxis, trips.xaxis, trips.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
