"""Reading a two-phase sample from a result, an image file, a folder of slices or an array."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Medium
from hpcmedia.core.errors import InputError
from hpcmedia.core.units import format_length
from hpcmedia.io.images.files import read_image
from hpcmedia.io.images.labels import select_phase
from hpcmedia.io.images.stored_image import StoredImage, format_shape


@dataclass(frozen=True, eq=False)
class Sample:
    """A two-phase image and what is known about it.

    medium: C-contiguous, indexed [z, y, x] or [y, x]; 1 marks phase 1.
    voxel_size: in metres, if the file records it.
    settings: those of the run, if the file is a result or a checkpoint.
    notes: lines for the user: the shape, the labels found and which one is phase 1.
    """

    medium: Medium
    periodic: bool = False
    voxel_size: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    name: str = "array"
    notes: tuple[str, ...] = ()


def read_sample(
    source: str | Path | np.ndarray,
    *,
    phase: float | None = None,
    threshold: float | None = None,
    shape: str | Sequence[int] | None = None,
    dtype: str | None = None,
    periodic: bool | None = None,
) -> Sample:
    """Read a 2D or 3D image and reduce it to two phases.

    Phase 1 is the label `phase`, or the values above `threshold`, or else the larger of exactly
    two labels. `shape` (slowest axis first) and `dtype` describe a raw file. Unless `periodic`
    says otherwise, only hpcmedia's own files are periodic.
    """
    if phase is not None and threshold is not None:
        raise InputError("give either --phase or --threshold, not both")
    for flag, value in (("--phase", phase), ("--threshold", threshold)):
        if value is not None and not _is_finite_number(value):
            raise InputError(f"{flag} must be a finite number, not {value!r}")
    if isinstance(source, str | Path):
        name, image = Path(source).name or str(source), read_image(Path(source), shape, dtype)
    elif np.ma.is_masked(source):
        raise InputError("the array has masked voxels; crop them away or fill them")
    else:
        name, image = "array", StoredImage(np.asarray(source))
    values = _spatial_axes(name, image.values)
    medium, label_notes = select_phase(name, values, phase, threshold)
    periodic = bool(image.settings) if periodic is None else periodic
    axes = "voxels (z, y, x)" if medium.ndim == 3 else "pixels (y, x)"
    size = f" of {format_length(image.voxel_size)}" if image.voxel_size else ""
    summary = (
        f"{name}: {format_shape(medium.shape)} {axes}{size}, "
        f"{'periodic' if periodic else 'not periodic'}"
    )
    notes = (summary, *image.notes, *label_notes)
    return Sample(medium, periodic, image.voxel_size, image.settings, name, notes)


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and math.isfinite(value)


def _spatial_axes(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "buif":
        raise InputError(f"{name} holds {values.dtype}, not labels or grey values")
    squeezed = values.squeeze()
    if squeezed.ndim not in (2, 3) or squeezed.size == 0:
        raise InputError(
            f"{name} has shape {values.shape}; give a 3D volume or a 2D slice with one value "
            "per voxel"
        )
    return squeezed
