"""The spectrum of a periodic medium as a picture, which shows how it depends on direction."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from scipy import fft

from hpcmedia.core.arrays import Floats
from hpcmedia.descriptors.power import form_factor, outer_product, outer_sum
from hpcmedia.plots import style
from hpcmedia.plots.media import Picture

# Single modes are speckled, so more than these along a side are averaged in blocks.
_MOST_PIXELS = 200
# The picture reaches this many times the wavenumber that halves the variance.
_REACH = 3
_DECADES = 6


def draw_spectrum(axes: Axes, picture: Picture, up: str) -> None:
    """χ̃ over the last axis and the axis `up`; in a volume, where the third wavenumber is 0."""
    own = [picture.axes.index(up), picture.values.ndim - 1]
    k, density = _plane_of_modes(picture, own)
    reach = _REACH * _median_wavenumber(k, density)
    unit, (scale,) = style.length_unit([picture.voxel_size])
    extent: list[float] = []
    for axis, along in enumerate(k):
        density, half_width = _in_blocks(density, along, reach, axis)
        extent[:0] = -half_width / scale, half_width / scale
    density *= scale**picture.values.ndim
    top = float(np.nanmax(density)) or 1.0
    lowest = float(np.clip(np.nanquantile(density, 0.02), top * 10.0**-_DECADES, top / 10))
    image = axes.imshow(
        np.maximum(density, lowest),
        origin="lower",
        extent=(extent[0], extent[1], extent[2], extent[3]),
        interpolation="nearest",
        cmap="inferno",
        norm=LogNorm(lowest, top),
    )
    axes.set_facecolor("k")
    quantity = style.with_unit(r"$\tilde\chi$", unit, picture.values.ndim)
    style.colour_bar(axes, image).set_label(quantity, size=style.LABEL_SIZE)
    title = "Spectrum" + "".join(f" at $k_{name}$ = 0" for name in picture.axes[:-1] if name != up)
    labels = [style.with_unit(f"$k_{name}$", unit, -1) for name in (picture.axes[-1], up)]
    style.label_axes(axes, labels[0], labels[1], title)


def _plane_of_modes(picture: Picture, own: list[int]) -> tuple[list[Floats], Floats]:
    """It is the transform of a projection. k = 0 is in the middle, where χ̃ is NaN."""
    medium, sides = picture.values, [picture.sides[axis] for axis in own]
    projection = medium.sum(tuple(set(range(medium.ndim)) - set(own)), np.float64)
    power = np.abs(fft.fft2(projection - projection.mean())) ** 2
    power[0, 0] = np.nan
    phases = [2 * np.pi * fft.fftshift(fft.fftfreq(n)) for n in projection.shape]
    form = outer_product([form_factor(phase) for phase in phases])
    density = fft.fftshift(power) * form * math.prod(picture.sides) / medium.size
    return [phase / side for phase, side in zip(phases, sides, strict=True)], density


def _median_wavenumber(k: list[Floats], density: Floats) -> float:
    """In steps of the lowest wavenumber, and at least three of them."""
    step = min(along[1] - along[0] for along in k)
    rings = np.sqrt(outer_sum([along**2 for along in k])) / step
    within = np.cumsum(np.bincount(rings.astype(np.intp).ravel(), np.nan_to_num(density).ravel()))
    return step * max(int(np.searchsorted(within, within[-1] / 2)) + 1, 3)


def _in_blocks(density: Floats, k: Floats, reach: float, axis: int) -> tuple[Floats, float]:
    """Means over blocks that lie evenly about k = 0, and the wavenumber at which those end."""
    step, middle = k[1] - k[0], len(k) // 2
    modes = 2 * min(int(reach / step), (len(k) - 1) // 2) + 1
    width = math.ceil(modes / _MOST_PIXELS) | 1
    kept = ((modes // width - 1) | 1) * width
    lines = np.moveaxis(density, axis, -1)[:, middle - kept // 2 : middle + kept // 2 + 1]
    means = lines.reshape(len(lines), -1, width).mean(axis=-1)
    return np.moveaxis(means, -1, axis), step * kept / 2
