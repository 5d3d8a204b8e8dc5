"""A scan or an array on a page: its labels in their true proportions."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from hpcmedia.io.images.samples import Sample
from hpcmedia.plots import media, style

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
    own = [labels.index(label) for label in sample.phases.labels]
    colours = np.vstack([_colours(len(labels))[own], media.PHASE_COLOURS[-1]])
    names = dict(enumerate([*(f"label {v:.10g}" for v in sample.phases.labels), *outside]))
    return media.Picture(
        sample.phases.indices, colours, names if len(own) <= _MOST_NAMED else {}, *geometry
    )


def _colours(count: int) -> np.ndarray:
    """Grey is kept for the outside."""
    if count <= len(_LABEL_COLOURS):
        return to_rgba_array(_LABEL_COLOURS)[:, :3]
    # Neighbouring labels are often neighbours in the image too.
    return colormaps["turbo"](np.arange(count) * 0.618034 % 1)[:, :3]


def plot_image(picture: media.Picture, title: str) -> Figure:
    is_volume = picture.values.ndim == 3
    figure = style.new_figure(style.PAGE_WIDTH if is_volume else 1.25 * style.COLUMN_WIDTH, _HEIGHT)
    figure.suptitle(style.plain_text(title), size=style.LABEL_SIZE, wrap=True)
    if is_volume:
        box, plane = figure.subplots(1, 2)
        media.draw_pictures(box, plane, picture)
    else:
        media.draw_slice(figure.subplots(), picture, "")
    media.draw_legend(figure, [picture])
    return figure
