"""The public `plot`: choose a figure for what is given, and save it."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from hpcmedia.core.errors import InputError
from hpcmedia.io.atomic import check_not_input, check_writable, replacing
from hpcmedia.io.images.samples import read_sample
from hpcmedia.plots.runs import plot_image, plot_result
from hpcmedia.records.result import Result

Source = str | PathLike[str] | np.ndarray | Result | dict[str, Any]


def plot(
    source: Source | Sequence[Source],
    output: str | PathLike[str] | None = None,
    *,
    properties: bool = False,
    **options: Any,
) -> Figure:
    """Draw one medium with its run; or, for several or with `properties`, overlay their curves.

    source: a result, a file, an array, a dictionary from `analyze`, or a list of them.
    output: a file to save, whose extension sets the format. An existing one is replaced.
    options: keywords of `analyze`, which say how to read an image and which curves to compute.
    """
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("give something to plot")
    if output is not None:
        _check_output(Path(output), sources)
    options = {name: value for name, value in options.items() if value is not None}
    for_curves = options.keys() & {"times", "permittivity", "wavenumbers", "matrix", "voxel_size"}
    if properties or for_curves or len(sources) > 1 or isinstance(sources[0], dict):
        from hpcmedia.api.analysis import analyze
        from hpcmedia.plots.properties import plot_properties

        analyses = [
            each if isinstance(each, dict) else analyze(each, **options) for each in sources
        ]
        figure = plot_properties(analyses)
    else:
        figure = _of_medium(sources[0], options)
    if output is not None:
        with replacing(Path(output)) as temporary:
            figure.savefig(temporary, format=temporary.suffix[1:].lower())
    return figure


def _of_medium(source: Any, options: dict[str, Any]) -> Figure:
    if isinstance(source, Result):
        return plot_result(source)
    sample = read_sample(Path(source) if isinstance(source, PathLike) else source, **options)
    if sample.settings and Path(source).exists() and not options.keys() & {"phase", "threshold"}:
        from hpcmedia.io.runs.results import load

        return plot_result(load(source))
    return plot_image(sample.medium, sample.name)


def _check_output(output: Path, sources: list[Any]) -> None:
    if output.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes().keys() - {
        "pgf",
        "raw",
    }:
        raise InputError(
            f"cannot tell a format from the name {output}; end it with .png, .pdf or .svg"
        )
    check_writable(output)
    for source in sources:
        check_not_input(output, source)
