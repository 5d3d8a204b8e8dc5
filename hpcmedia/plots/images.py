"""A scan or an array on a page: its labels in their true proportions."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from hpcmedia.core.arrays import Floats
from hpcmedia.core.labels import label_name
from hpcmedia.io.images.samples import Sample
from hpcmedia.plots import media, style
from hpcmedia.plots.spectra import draw_spectrum

_HEIGHT = 3.5
_MOST_NAMED = 20
_LABEL_COLOURS = ("#BFDDF2", "#C43D21", "#F0E442", "#0072B2", "#009E73", "#CC79A7", "#202020")


def picture_of(sample: Sample, labels: tuple[float, ...] = ()) -> media.Picture:
    """Of the two phases or, in the colours that they have among these, of the sample's labels."""
    geometry = sample.sides, sample.axes, sample.voxel_size
    outside = ["outside"] * (sample.mask is not None)
    if not labels or sample.phases is None:
        names = dict(enumerate([*media.PHASE_NAMES, *outside]))
        return media.Picture(sample.labelled(), media.PHASE_COLOURS, names, *geometry)
    colours, names = key_to(sample.phases.labels, labels, outside)
    return media.Picture(sample.phases.indices, colours, names, *geometry)


def key_to(
    own: Sequence[float], labels: Sequence[float], outside: Sequence[str] = ()
) -> tuple[Floats, dict[int, str]]:
    """The colours that its own labels have among all of these, and their names."""
    every = list(map(label_name, labels))
    places = [every.index(label_name(label)) for label in own]
    colours = np.vstack([_colours(len(labels))[places], media.PHASE_COLOURS[-1]])
    names = dict(enumerate([*(f"label {label_name(v)}" for v in own), *outside]))
    return colours, names if len(own) <= _MOST_NAMED else {}


def _colours(count: int) -> np.ndarray:
    """Grey is kept for the outside."""
    if count <= len(_LABEL_COLOURS):
        return to_rgba_array(_LABEL_COLOURS)[:, :3]
    # Neighbouring labels are often neighbours in the image too.
    return colormaps["turbo"](np.arange(count) * 0.618034 % 1)[:, :3]


def plot_image(sample: Sample, labels: tuple[float, ...]) -> Figure:
    """`labels` are as for `picture_of`."""
    picture, is_volume = picture_of(sample, labels), sample.medium.ndim == 3
    has_modes = sample.planar and sample.periodic and sample.mask is None and not labels
    two_panels = is_volume or has_modes
    figure = style.new_figure(
        style.PAGE_WIDTH if two_panels else 1.25 * style.COLUMN_WIDTH, _HEIGHT
    )
    title = style.plain_text(f"{sample.name}\n{sample.notes[-1]}")
    figure.suptitle(title, size=style.LABEL_SIZE, wrap=True)
    if not two_panels:
        media.draw_slice(figure.subplots(), picture, "")
    else:
        left, right = figure.subplots(1, 2)
        if is_volume:
            media.draw_pictures(left, right, picture)
        else:
            media.draw_slice(left, picture, "Medium")
            draw_spectrum(right, picture, picture.axes[0])
        style.letter([left, right])
    media.draw_legend(figure, [picture])
    return figure
