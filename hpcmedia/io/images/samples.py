"""Reading a two-phase sample from a result, an image file, a folder of slices or an array."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Mask, Medium
from hpcmedia.core.errors import InputError
from hpcmedia.core.masks import volume_fraction
from hpcmedia.core.units import format_length
from hpcmedia.io.images.dividing import Source, read_divided
from hpcmedia.io.images.labels import Labels, select_phase
from hpcmedia.io.images.outside import mask_of, unmasked_core
from hpcmedia.io.images.stamp import Stamp
from hpcmedia.io.images.stored_image import format_shape
from hpcmedia.parallel.counting import count
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World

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


def read_sample(source: Any, **options: Any) -> Sample:
    """The whole sample, in one process. The options are those of `read_planes`."""
    return read_planes(source, World(), **options)[0]


def read_planes(
    source: Any,
    world: World,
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
) -> tuple[Sample, Slab]:
    """Read a path, an array or a result, in 2D or 3D, and reduce it to two phases.

    Phase 1 is the label `phase`, or the values above `threshold`, or all but the label `pore`, or
    else the larger of exactly two labels. `shape` (slowest axis first) and `dtype` describe a raw
    file. Unless `periodic` says otherwise, only hpcmedia's own media are periodic, and arrays if
    `periodic_arrays`; a crop or a mask ends that.

    Rank 0's arguments count. The sample's medium and mask are this rank's planes, and the slab is
    that medium with its place in the whole.
    """
    labels, periodic = world.on_root(
        lambda: (Labels(phase, threshold, pore, outside), periodic and bool(periodic))
    )
    header, voxels, mask = read_divided(Source(source, crop, shape, dtype, periodic_arrays), world)
    name, image, whole = header.name, header.image, header.whole
    cropped = header.kept != whole
    sides = tuple(side for side in whole if side > 1)
    stamp = image.stamp if image.stamp and image.stamp.shape in (whole, sides) else Stamp(sides)
    voxel_size, size_notes = stamp.voxel_size, tuple[str, ...]()
    # The stamp is exact and has a unit, but yields to a spacing that somebody has edited since.
    if image.spacing and not (voxel_size and image.spacing.agrees_with(voxel_size)):
        voxel_size, size_notes = image.spacing.voxel_size(header.kept)

    outside = stamp.outside if labels.outside is None else labels.outside
    mask, mask_notes = _mask(name, voxels, mask, outside)
    medium, found, choice = select_phase(name, voxels, labels, mask)
    if periodic is None:
        periodic = stamp.periodic and not cropped and mask is None
    if mask is None and not periodic:
        mask_notes += unmasked_core(voxels)
    axes = "voxels (z, y, x)" if medium.ndim == 3 else "pixels (y, x)"
    summary = (
        f"{name}: {format_shape(voxels.shape)} {axes}"
        + (f" of {format_length(voxel_size)}" if voxel_size else "")
        + (f", cropped from {format_shape(sides)}" if cropped else "")
        + (", periodic" if periodic else ", not periodic")
    )
    notes = (summary, *image.notes, *size_notes, *mask_notes, found, choice)
    settings = {} if cropped or labels != Labels() else image.settings
    sample = Sample(medium, bool(periodic), voxel_size, settings, name, notes, mask)
    return sample, voxels.like(medium)


def _mask(
    name: str, voxels: Slab, own_mask: Mask | None, outside: float | None
) -> tuple[Mask | None, tuple[str, ...]]:
    if own_mask is None:
        return (None, ()) if outside is None else mask_of(name, voxels, outside)
    mask = own_mask if outside is None else own_mask & (voxels.values != outside)
    if not count(voxels.group, mask):
        raise InputError("every voxel of the array is masked")
    return np.ascontiguousarray(mask), ("the array's masked voxels are outside, and are skipped",)
