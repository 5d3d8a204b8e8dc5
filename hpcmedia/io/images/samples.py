"""Reading a two-phase sample from a result, an image file, a folder of slices or an array."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Mask, Medium
from hpcmedia.core.errors import InputError
from hpcmedia.core.masks import volume_fraction
from hpcmedia.core.units import format_length, to_metres
from hpcmedia.io.images.crop import crop_window
from hpcmedia.io.images.files import read_image, request_for
from hpcmedia.io.images.labels import Labels, select_phase
from hpcmedia.io.images.outside import mask_of, unmasked_core
from hpcmedia.io.images.stamp import Stamp
from hpcmedia.io.images.stored_image import StoredImage, format_shape

OUTSIDE = 2


@dataclass(frozen=True, eq=False)
class Sample:
    """A two-phase image and what is known about it.

    medium: C-contiguous, indexed [z, y, x] or [y, x]; 1 marks phase 1, the solid.
    voxel_size: in metres, if the file records it.
    settings: those of the run, if this is the unchanged medium of a result file or a checkpoint.
    notes: lines for the user. The last says what was taken as solid, and the porosity.
    mask: true inside the sample; None if that is everywhere. Outside it `medium` is 0, though no
        pore is there.
    """

    medium: Medium
    periodic: bool = False
    voxel_size: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    name: str = "array"
    notes: tuple[str, ...] = ()
    mask: Mask | None = None

    @property
    def phi(self) -> float:
        return volume_fraction(self.medium, self.mask)

    def labelled(self) -> Medium:
        """The medium, with `OUTSIDE` beyond the mask."""
        return self.medium if self.mask is None else np.where(self.mask, self.medium, OUTSIDE)


def read_sample(
    source: Any,
    *,
    phase: float | None = None,
    threshold: float | None = None,
    pore: float | None = None,
    outside: float | None = None,
    crop: str | None = None,
    shape: str | Sequence[int] | None = None,
    dtype: str | None = None,
    periodic: bool | None = None,
    periodic_arrays: bool = False,
) -> Sample:
    """Read a path, an array or a result, in 2D or 3D, and reduce it to two phases.

    Phase 1 is the label `phase`, or the values above `threshold`, or all but the label `pore`, or
    else the larger of exactly two labels. `shape` (slowest axis first) and `dtype` describe a raw
    file. Unless `periodic` says otherwise, only hpcmedia's own media are periodic, and arrays if
    `periodic_arrays`; a crop or a mask ends that.
    """
    labels = Labels(phase, threshold, pore, outside)
    if isinstance(source, str | PathLike):
        request = request_for(Path(source), crop)
        name = (request.path.name or str(source)) + (f":/{request.part}" if request.part else "")
        image, whole = read_image(request, shape, dtype), request.whole
    else:
        name, image, whole = _in_memory(source, crop, periodic_arrays)
    values = _spatial_axes(name, image.values)
    cropped = image.values.shape != whole
    sides = tuple(side for side in whole if side > 1)
    stamp = image.stamp if image.stamp and image.stamp.shape in (whole, sides) else Stamp(sides)
    voxel_size, size_notes = stamp.voxel_size, tuple[str, ...]()
    # The stamp is exact and has a unit, but yields to a spacing that somebody has edited since.
    if image.spacing and not (voxel_size and image.spacing.agrees_with(voxel_size)):
        voxel_size, size_notes = image.spacing.voxel_size(image.values.shape)

    mask, mask_notes = _mask(name, values, stamp.outside if outside is None else outside)
    medium, found, choice = select_phase(name, np.ma.getdata(values), labels, mask)
    if periodic is None:
        periodic = stamp.periodic and not cropped and mask is None
    if mask is None and not periodic:
        mask_notes += unmasked_core(values)
    axes = "voxels (z, y, x)" if medium.ndim == 3 else "pixels (y, x)"
    summary = (
        f"{name}: {format_shape(medium.shape)} {axes}"
        + (f" of {format_length(voxel_size)}" if voxel_size else "")
        + (f", cropped from {format_shape(sides)}" if cropped else "")
        + (", periodic" if periodic else ", not periodic")
    )
    notes = (summary, *image.notes, *size_notes, *mask_notes, found, choice)
    settings = {} if cropped or labels != Labels() else image.settings
    return Sample(medium, bool(periodic), voxel_size, settings, name, notes, mask)


def _in_memory(
    source: Any, crop: str | None, periodic_arrays: bool
) -> tuple[str, StoredImage, tuple[int, ...]]:
    if hasattr(source, "medium"):
        name, values = source.target, source.medium
        stamp = Stamp(values.shape, True, to_metres(source.settings.voxel_size))
    elif hasattr(source, "__array__"):
        name, values = "array", source if np.ma.is_masked(source) else np.asarray(source)
        stamp = Stamp(values.shape, periodic_arrays)
    else:
        raise InputError(
            f"cannot read a {type(source).__name__}: give a path, a result or a numpy array"
        )
    kept = values[(*crop_window(crop, name, values.shape), ...)]
    return name, StoredImage(kept, stamp=stamp), values.shape


def _mask(
    name: str, values: np.ndarray, outside: float | None
) -> tuple[Mask | None, tuple[str, ...]]:
    if not np.ma.is_masked(values):
        return (None, ()) if outside is None else mask_of(name, np.ma.getdata(values), outside)
    mask = ~np.ma.getmaskarray(values)
    if outside is not None:
        mask &= np.ma.getdata(values) != outside
    if not mask.any():
        raise InputError("every voxel of the array is masked")
    return np.ascontiguousarray(mask), ("the array's masked voxels are outside, and are skipped",)


def _spatial_axes(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "buif":
        raise InputError(f"{name} holds {values.dtype}, not labels or grey values")
    squeezed = values.squeeze()
    if squeezed.ndim not in (2, 3) or squeezed.size == 0:
        raise InputError(
            f"{name} has shape {values.shape}; give a 3D volume or a 2D slice with one value "
            "per voxel"
        )
    # Not a view: some libraries store True as 255.
    return squeezed.astype(np.uint8) if squeezed.dtype == bool else squeezed
