"""Slices of solved fluxes."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.figure import Figure

from hpcmedia.core.errors import InputError
from hpcmedia.plots import style

_IDLE = ListedColormap(["#C8C8C8", "white"])
# A few throats carry many times the usual flux, and would leave all else dark.
_BRIGHTEST = 0.995


def plot_fluxes(fields: Mapping[str, np.ndarray], sides: Mapping[str, float | None]) -> Figure:
    """A row for each kind of flux and a column for each driven axis, from names like velocity_x.

    `sides` are a voxel's along x, y and z; one is None in a slice.
    """
    lengths = {name: side for name in "zyx" if (side := sides.get(name))}
    medium = fields["medium"]
    names = [name.split("_") for name, values in fields.items() if values.ndim > medium.ndim]
    if not names:
        raise InputError("there is no flux to draw, because no solved direction percolates")
    kinds, axes = list(dict.fromkeys(kind for kind, _ in names)), sorted({a for _, a in names})
    width = style.COLUMN_WIDTH if len(axes) == 1 else style.PAGE_WIDTH
    figure = style.new_figure(width, len(kinds) * min(0.95 * width / len(axes), 2.8))
    for kind, axis in names:
        place = kinds.index(kind) * len(axes) + axes.index(axis) + 1
        panel = figure.add_subplot(len(kinds), len(axes), place)
        _draw(panel, medium, fields[f"{kind}_{axis}"], lengths, kind, axis)
    return figure


def _draw(
    panel: Axes, medium: np.ndarray, flux: np.ndarray, sides: dict[str, float], kind: str, axis: str
) -> None:
    """The middle plane that holds the driven axis. `sides` are in the array's order."""
    names, title = list(sides), f"|{kind}|, driven along ${axis}$"
    if medium.ndim == 3:
        normal = int(axis == "z")
        middle, name = medium.shape[normal] // 2, names.pop(normal)
        medium, flux = (np.moveaxis(box, normal, 0)[middle] for box in (medium, flux))
        title += f"\nat ${name}$ = {middle * sides[name]:g}"
    upward, across = names
    size = np.linalg.norm(flux.astype(np.float64), axis=-1)
    top = np.quantile(size[size > 0], _BRIGHTEST) if size.any() else 1
    idle = (medium > 0) & (size == 0)
    extent = (0, medium.shape[1] * sides[across], 0, medium.shape[0] * sides[upward])
    show = partial(panel.imshow, origin="lower", extent=extent, interpolation="nearest")
    show(medium, cmap=_IDLE, vmin=1, vmax=2)
    image = show(np.ma.array(size, mask=idle), cmap="inferno", norm=PowerNorm(0.5, 0, top))
    style.colour_bar(panel, image)
    style.label_axes(panel, f"${across}$ (voxel)", f"${upward}$ (voxel)", title)
