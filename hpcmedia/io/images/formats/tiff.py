"""TIFF stacks: plain, ImageJ's and OME."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.io.images.channels import AS_STACK, spatial
from hpcmedia.io.images.request import Layers, Request
from hpcmedia.io.images.spacing import Spacing
from hpcmedia.io.images.stamp import find_stamp
from hpcmedia.io.images.stored_image import StoredImage

# Unless told otherwise, tifffile calls the slices of a volume channels or, if there are three or
# four, colours. More than this many unnamed ones are therefore slices.
_MOST_CHANNELS = 4
_PHOTOMETRIC_NOTES = {
    0: "the labels are the stored values; viewers show 0 as white in this file",
    3: "the labels are the stored values, not the colours of the file's palette",
}


class _RaiseErrors(logging.Handler):
    """tifffile only logs that pages are lost, and goes on with a shorter stack."""

    message: str | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            # Kept as well as raised, since tifffile catches some exceptions itself.
            self.message = self.message or record.getMessage()
            raise ValueError(self.message)


@contextmanager
def _strictly() -> Iterator[None]:
    complaints, logger = _RaiseErrors(), logging.getLogger("tifffile")
    logger.addHandler(complaints)
    try:
        yield
        if complaints.message:
            raise ValueError(complaints.message)
    finally:
        logger.removeHandler(complaints)


def read_tiff(request: Request) -> StoredImage:
    import tifffile

    with _strictly(), tifffile.TiffFile(request.path) as tiff:
        name, stack = _choose_stack(request, tiff)
        series, page = stack[0], stack[0].keyframe
        pixels = _ome_pixels(tiff, series)
        if pixels is not None and any(plane is None for plane in series):
            raise InputError(f"{request.path} lacks planes that it lists; keep its files together")
        axes, notes = _true_axes(
            request, tiff, "I" * (len(stack) > 1) + series.axes, series, pixels
        )
        values = _voxels(request, tiff, stack, axes)
        if not isinstance(values, Layers):
            if axes == "SYX" and tiff.is_shaped and not request.part and _are_slices(values):
                axes, notes = "ZYX", (f"the {len(values)} colour planes were read as slices",)
                # That took a look at all of it, which no other rank need repeat.
                values = np.asarray(values)
            values, colour_notes = spatial(request, values, axes, name)
            notes += colour_notes
        if page.photometric in _PHOTOMETRIC_NOTES:
            notes += (_PHOTOMETRIC_NOTES[page.photometric],)
        spacing = _imagej_spacing(tiff) if pixels is None else _ome_spacing(pixels)
        stamp = find_stamp(page.description)
        return StoredImage(request.take(values), spacing, stamp, notes=notes)


def _choose_stack(request: Request, tiff: Any) -> tuple[str, list[Any]]:
    """Its name if there are several, and its series: one, or one for each separate page."""
    series = [part for part in tiff.series if not part.keyframe.is_reduced] or tiff.series
    first = series[0]
    single_pages = all((s.shape, s.dtype) == (first.keyframe.shape, first.dtype) for s in series)
    if len(series) == 1 or (single_pages and (request.part == AS_STACK or not tiff.is_ome)):
        return "", series
    named = {f"image{number}": part for number, part in enumerate(series, 1)}
    asked = (request.part or "").partition("/")[0] or None
    sides = {
        name: [side for side, axis in zip(part.shape, part.axes, strict=True) if axis not in "CST"]
        for name, part in named.items()
    }
    name = replace(request, part=asked).choose(sides)
    return name, [named[name]]


def _ome_pixels(tiff: Any, series: Any) -> Any:
    from defusedxml import ElementTree

    if series.kind != "ome":
        return None
    images = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image/{*}Pixels")
    return images[[part is series for part in tiff.series].index(True)]


def _true_axes(
    request: Request, tiff: Any, axes: str, series: Any, pixels: Any
) -> tuple[str, tuple[str, ...]]:
    """Undo the labels that programs give to slices by default."""
    if request.part is not None or axes not in ("CYX", "TYX"):
        return axes, ()
    count = series.shape[0]
    if axes == "TYX" and pixels is None:
        return "ZYX", (
            f"warning: the file calls its {count} pages time points, and they were read as slices "
            f"along z; {request.path}:/time1 reads one",
        )
    if pixels is None:
        unnamed = (tiff.imagej_metadata or {}).get("mode") == "grayscale"
    else:
        unnamed = 'Creator="tifffile' in tiff.ome_metadata and not pixels.findall("*[@Name]")
    if axes == "CYX" and unnamed and count > _MOST_CHANNELS:
        return "ZYX", (f"the file's {count} unnamed channels were read as slices along z",)
    return axes, ()


def _are_slices(planes: np.ndarray) -> bool:
    """Slices of a two-phase volume meet in most combinations; a picture has a few colours."""
    high = planes == planes.max()
    if not (high | (planes == planes.min())).all():
        return False
    return len(np.unique(np.packbits(high, axis=0))) > _MOST_CHANNELS


def _voxels(request: Request, tiff: Any, stack: list[Any], axes: str) -> Any:
    """Mapped or page by page where the file allows, so that a crop reads only its part."""
    series = stack[0]
    shape = (len(stack),) * (len(stack) > 1) + series.shape
    if len(stack) == 1 and series.dataoffset is not None and series.keyframe.parent is tiff:
        stored = series.dtype.newbyteorder(tiff.byteorder)
        return np.memmap(request.path, stored, "r", series.dataoffset, shape)
    pages = stack if len(stack) > 1 else series
    plain = len(shape) == 3 and axes[0] not in "CST" and axes[1:] == "YX"
    if (
        plain
        and len(pages) == shape[0]
        and request.part in (None, AS_STACK)
        and not series.is_multifile
    ):
        request.check_whole(shape[1:], series.dtype.itemsize)
        return Layers(shape, series.dtype, lambda z: pages[z].asarray().reshape(shape[1:]))
    request.check_whole(shape, series.dtype.itemsize)
    parts = [part.asarray() for part in stack]
    return (parts[0] if len(parts) == 1 else np.stack(parts)).reshape(shape)


def _ome_spacing(pixels: Any) -> Spacing:
    sides = [float(pixels.get(f"PhysicalSize{axis}", math.nan)) for axis in "ZYX"]
    return Spacing.with_units(sides, [pixels.get(f"PhysicalSize{a}Unit", "µm") for a in "ZYX"])


def _imagej_spacing(tiff: Any) -> Spacing | None:
    """ImageJ's calibration. The plain resolution tags mostly hold a printer's dots per inch."""
    metadata = tiff.imagej_metadata or {}
    x, y = tiff.pages.first.resolution
    if "unit" not in metadata or not (x and y):
        return None
    # ImageJ leaves out a spacing of 1, and other writers one that they do not know.
    z = float(metadata.get("spacing", 1 if x == 1 else math.nan))
    units = [str(metadata.get(key, metadata["unit"])) for key in ("zunit", "yunit", "unit")]
    plain = [unit.replace("\\u00B5", "µ").replace("\\u00C5", "Å") for unit in units]
    return Spacing.with_units((z, 1 / y, 1 / x), plain)
