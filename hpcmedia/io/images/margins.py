"""What is in an image but no part of the medium: a frame, padding, or a micrograph's data bar.

Ranks call these together, each with its planes. Each search gives the box without the margin.
"""

from collections.abc import Sequence

import numpy as np

from hpcmedia.core.arrays import Array
from hpcmedia.core.masks import Box, sides_of
from hpcmedia.io.images.census import FEW_LABELS
from hpcmedia.io.images.crop import crop_within
from hpcmedia.io.images.dividing import Header
from hpcmedia.io.images.outside import has_blank_corners, unmasked_core
from hpcmedia.io.images.picking import picked, sections, spread
from hpcmedia.parallel.slab import Slab

_PLANE_SIDE = 64
_SMALLEST_SIDE = 16
# A frame or a bar takes at most this share of a side.
_WIDEST = 0.35
# Beside a margin the medium begins at once, with at least this share of its usual variety.
_ABRUPT = 0.4
# A medium changes its phase so often along a typical row; a simple body does not.
_FEWEST_CHANGES = 2.5
_BAR_COLUMNS, _NARROWEST_PICTURE, _THINNEST_BAR = 512, 64, 5
# A blank row has this share of the usual marks: pixels that differ from the row's median by a
# share of the picture's range, small as a microscope writes it and larger after compression.
_BLANK, _SAME_GREY = 0.1, (0.02, 0.07, 0.15)
# So many of the rows of a picture with few pores may be blank by chance.
_STRAY_BLANKS = 0.01


def surroundings(header: Header, voxels: Slab, kinds: Slab, sides: Sequence[float]) -> str | None:
    """What to warn of, with its cure."""

    def crop(box: Box) -> str:
        return f"--crop {crop_within(header.window, header.whole, box)}"

    def blank(what: str, box: Box) -> str:
        share = 1 - np.prod(sides_of(box)) / np.prod(kinds.shape)
        return (
            f"a blank {what} takes {100 * share:.2g} % of the image, and counts as part "
            f"of the medium; {crop(box)} leaves it out"
        )

    if box := _inside_frame(kinds):
        return blank("frame", box)
    if core := unmasked_core(voxels, kinds, None, sides):
        return core
    if box := _above_data_bar(voxels):
        return (
            f"{kinds.shape[-2] - sides_of(box)[-2]} rows at the edge look like a data bar or a "
            f"blank margin, and count as part of the medium; {crop(box)} leaves them out"
        )
    if has_blank_corners(kinds):
        return (
            "the sample seems not to fill the image, and what surrounds it counts as a "
            "phase; keep a box inside it with --crop, or give its surroundings a label of "
            "their own, and name that with --outside"
        )
    box = _between_blank_ends(kinds)
    return blank("margin", box) if box else None


def _inside_frame(image: Slab) -> Box | None:
    """A frame is blank planes of one label at both ends of two axes or more."""
    if min(image.shape) < 3 or sorted(image.shape)[-2] < _SMALLEST_SIDE:
        return None
    side = _PLANE_SIDE if len(image.shape) == 3 else _PLANE_SIDE**2
    ends = [sections(image, axis, spread(n, 2), side) for axis, n in enumerate(image.shape)]
    framed = [axis for axis, pair in enumerate(ends) if pair.min() == pair.max()]
    if len(framed) < 2:
        return None
    label, box = ends[framed[0]].flat[0], [slice(0, length) for length in image.shape]
    for axis in framed:
        planes = sections(image, axis, np.arange(image.shape[axis]), side)
        shares = (planes != label).reshape(len(planes), -1).mean(axis=1)
        if not len(used := np.flatnonzero(shares)):
            return None
        box[axis] = slice(int(used[0]), int(used[-1]) + 1)
        inner = shares[box[axis]]
        if np.mean(inner == 0) > _BLANK or len(inner) < (1 - 2 * _WIDEST) * len(shares):
            return None
        if inner[0] + inner[-1] < 2 * _ABRUPT * np.median(inner):
            return None
    return tuple(box) if _is_medium(image, tuple(box)) else None


def _between_blank_ends(image: Slab) -> Box | None:
    """Padding, or empty slices: blank planes at any end of a volume that has none further in."""
    if len(image.shape) < 3 or min(image.shape) < _SMALLEST_SIDE:
        return None
    box = [slice(0, length) for length in image.shape]
    for axis, length in enumerate(image.shape):
        if all(np.ptp(end) for end in sections(image, axis, spread(length, 2), _PLANE_SIDE)):
            continue
        planes = sections(image, axis, np.arange(length), _PLANE_SIDE)
        changes = np.count_nonzero(np.diff(planes), axis=(1, 2))
        if len(used := np.flatnonzero(changes)) < (1 - _WIDEST) * length:
            return None
        box[axis] = slice(int(used[0]), int(used[-1]) + 1)
        inner = changes[box[axis]]
        if not inner.all() or min(inner[0], inner[-1]) < _ABRUPT * np.median(inner):
            return None
    is_whole = sides_of(tuple(box)) == image.shape
    return None if is_whole or not _is_medium(image, tuple(box)) else tuple(box)


def _is_medium(image: Slab, box: Box) -> bool:
    inner = picked(
        image, [part.start + spread(part.stop - part.start, _PLANE_SIDE) for part in box]
    )
    along = [np.mean(np.diff(inner, axis=a) != 0) * inner.shape[a] for a in range(inner.ndim)]
    return bool(sorted(along)[-2] >= _FEWEST_CHANGES)


def _above_data_bar(image: Slab) -> Box | None:
    """From the values as stored. A bar lies along the bottom or the top, alike in all slices."""
    *stack, height, width = image.shape
    if min(height, width) < _NARROWEST_PICTURE:
        return None
    places = [*(spread(n, 2) for n in stack), np.arange(height), spread(width, _BAR_COLUMNS)]
    pictures = picked(image, places).reshape(-1, height, len(places[-1])).astype(np.float32)
    if not np.isfinite(pictures).all():
        return None
    bars = {_bars(picture) for picture in pictures}
    top, bottom = bars.pop()
    if bars or not top + bottom:
        return None
    return *(slice(0, n) for n in stack), slice(top, height - bottom), slice(0, width)


def _bars(picture: Array) -> tuple[int, int]:
    """The rows of a bar at the top, and at the bottom."""
    deviations = np.abs(picture - np.median(picture, axis=1, keepdims=True))
    marks = [deviations > same * np.ptp(picture) for same in _SAME_GREY]
    grey = len(np.unique(picture[len(picture) // 2])) > FEW_LABELS
    top, bottom = (max(_bar(each[::way], grey) for each in marks) for way in (-1, 1))
    return top, bottom


def _bar(marks: Array, grey: bool) -> int:
    """It starts with a blank row, where the picture has none, and is mostly background."""
    shares, first = marks.mean(axis=1), round(_WIDEST * len(marks))
    usual = np.median(shares[first:-first])
    blank = shares <= _BLANK * min(usual, 0.3)
    edge = len(marks) - first + int(blank[-first:].argmax())
    picture, bar = shares[first:edge], shares[edge:]
    if len(bar) < _THINNEST_BAR or not blank[edge] or blank[first:edge].mean() > _STRAY_BLANKS:
        return 0
    if picture[-2:].max() < _ABRUPT * usual:
        return 0
    # Grey has noise where a bar has none. In a picture of labels, only its writing tells a bar.
    if grey and usual > 0.5:
        return len(bar) * bool(np.median(bar) < usual / 2)
    changes = np.median(np.count_nonzero(np.diff(marks[first:edge]), axis=1))
    written = not blank[edge:].all() and blank[-3:].any() and blank[edge:].mean() > 0.2
    return len(bar) * bool(written and changes >= 2 * _FEWEST_CHANGES)
