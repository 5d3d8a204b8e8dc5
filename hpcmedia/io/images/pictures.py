"""TIFF stacks, and PNG and other single pictures."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.core.units import format_length, parse_length
from hpcmedia.io.images.stored_image import StoredImage
from hpcmedia.io.limits import check_image_size

_LUMA_PER_MILLE = np.array([299, 587, 114])
_COLOUR_NOTE = "colours were read as their brightness"


class _RaiseErrors(logging.Handler):
    """tifffile only logs that pages are lost, and goes on with a shorter stack."""

    message: str | None = None

    def emit(self, record: logging.LogRecord) -> None:
        # Kept as well as raised, since tifffile catches some exceptions itself.
        self.message = self.message or record.getMessage()
        raise ValueError(self.message)


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    complaints = _RaiseErrors(logging.ERROR)
    logger = logging.getLogger("tifffile")
    logger.addHandler(complaints)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
        if complaints.message:
            raise ValueError(complaints.message)
    except InputError:
        raise
    except Exception as error:  # Decoders raise almost anything on a damaged file.
        raise InputError(f"{path} is damaged or cannot be decoded ({error})") from None
    finally:
        logger.removeHandler(complaints)


def read_picture(path: Path) -> StoredImage:
    from PIL import Image

    with _decoding(path), Image.open(path, formats=("PNG", "BMP", "PPM", "JPEG")) as picture:
        if getattr(picture, "n_frames", 1) > 1:
            raise InputError(f"{path} is an animation; save its frames as a TIFF stack")
        check_image_size(path, picture.size, 4)
        if picture.mode == "1":
            return StoredImage(np.asarray(picture.convert("L")) // 255)
        if picture.mode == "P":
            # The indices are the labels only by luck: writers reorder palettes freely.
            return _brightness(path, np.asarray(picture.convert("RGBA")))
        if picture.mode == "CMYK":
            return _brightness(path, np.asarray(picture.convert("RGB")))
        values = np.asarray(picture)
        return _brightness(path, values) if values.ndim == 3 else StoredImage(values)


def _brightness(path: Path, pixels: np.ndarray) -> StoredImage:
    """One value a pixel, from a last axis of grey or RGB and perhaps alpha."""
    if pixels.shape[-1] in (2, 4):
        pixels, alpha = pixels[..., :-1], pixels[..., -1]
        if alpha.min() != alpha.max():
            raise InputError(f"{path} is partly transparent; save it without an alpha channel")
    if (pixels == pixels[..., :1]).all():
        return StoredImage(pixels[..., 0])
    if pixels.dtype == np.uint8:
        grey = ((pixels @ _LUMA_PER_MILLE + 500) // 1000).astype(np.uint8)
        colour_of_grey = np.zeros((256, 3), np.uint8)
        colour_of_grey[grey] = pixels
        if (colour_of_grey[grey] == pixels).all():
            return StoredImage(grey, notes=(_COLOUR_NOTE,))
    raise InputError(
        f"{path} has colours that brightness does not tell apart; save it as grey values or labels"
    )


def read_tiff(path: Path) -> StoredImage:
    import tifffile

    with _decoding(path), tifffile.TiffFile(path) as tiff:
        series, page = tiff.series, tiff.pages.first
        # A stack written page by page is a series for each page.
        if len(series) > 1 and not all(
            (part.shape, part.dtype) == (page.shape, page.dtype) for part in series
        ):
            raise InputError(f"{path} holds images of different shapes; save one stack per file")
        shape, axes = (len(series), *series[0].shape), "I" + series[0].axes
        check_image_size(path, shape, series[0].dtype.itemsize)
        if "C" in axes and shape[axes.index("C")] > 1 and _has_channels(tiff):
            raise InputError(f"{path} has several channels; save the one to use as its own file")
        if page.compression in tifffile.TIFF.DECOMPRESSORS:
            parts = [part.asarray() for part in series]
            values = parts[0] if len(parts) == 1 else np.stack(parts)
        else:
            values = _decode_with_pillow(path, page)
        values, notes = values.reshape(shape), tuple[str, ...]()
        # tifffile stores a volume with 3 or 4 layers as colour planes, unless told otherwise.
        if "S" in axes and not (tiff.is_shaped and axes == "ISYX"):
            image = _brightness(path, np.moveaxis(values, axes.index("S"), -1))
            values, notes = image.values, image.notes
        elif page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
            notes = ("the labels are the stored values; viewers show 0 as white in this file",)
        voxel_size, size_notes = _imagej_voxel_size(tiff, values.squeeze().ndim)
        return StoredImage(values, voxel_size, notes=notes + size_notes)


def _has_channels(tiff: Any) -> bool:
    """tifffile labels the layers of a plain 3D array as channels when it writes for ImageJ."""
    return tiff.is_ome or (tiff.imagej_metadata or {}).get("mode") != "grayscale"


def _decode_with_pillow(path: Path, page: Any) -> np.ndarray:
    """For LZW and fax compression, which tifffile leaves to an optional package."""
    from PIL import Image, ImageSequence

    with Image.open(path, formats=("TIFF",)) as stack:
        values = np.stack([np.asarray(frame) for frame in ImageSequence.Iterator(stack)])
    if values.dtype == bool:
        values = values.view(np.uint8) != 0
    # Pillow gives brightness where tifffile gives the stored value.
    return ~values if page.photometric == 0 and page.bitspersample <= 8 else values


def _imagej_voxel_size(tiff: Any, dimensions: int) -> tuple[float | None, tuple[str, ...]]:
    """ImageJ's calibration. The plain resolution tags mostly hold a printer's dots per inch."""
    metadata = tiff.imagej_metadata or {}
    try:
        unit = parse_length("1 " + str(metadata.get("unit")).replace("\\u00B5", "µ"))
        sides = [unit / per_unit for per_unit in tiff.pages.first.resolution]
    except (InputError, ZeroDivisionError):
        return None, ()
    if dimensions == 3:
        if "spacing" not in metadata and sides[0] != unit:
            return None, ("the file gives a pixel size but no slice spacing; it was not used",)
        sides.append(unit * float(metadata.get("spacing", 1)))
    if all(math.isclose(side, sides[0], rel_tol=1e-3) for side in sides):
        return float(f"{sides[-1]:.9g}"), ()
    listed = " × ".join(format_length(side) for side in reversed(sides))
    return None, (
        f"warning: the voxels measure {listed} but are treated as cubes; "
        "resample the image for true distances",
    )
