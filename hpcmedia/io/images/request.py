"""What a reader is asked for, and the steps that all readers share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hpcmedia.core.console import shell_word
from hpcmedia.core.errors import InputError
from hpcmedia.core.masks import sides_of
from hpcmedia.io.images.colours import without_colours
from hpcmedia.io.images.crop import crop_window
from hpcmedia.io.images.mapped import copied
from hpcmedia.io.images.stored_image import format_shape
from hpcmedia.io.limits import check_image_size, check_voxel_count

_MOST_LISTED = 12
_CURE = "read a part of it with --crop"


@dataclass
class Request:
    """part: what follows the colon in `scan.h5:/name`, without the slash.

    planes: of the cropped image, along its first axis of several voxels; by default all. Only
    those are read, if the format is `divisible`. The reader leaves that behind, with `dtype` and
    the shapes before and after the crop: `whole` and `kept`.
    may_have_colours: nothing says what the axes are. `notes` tell if the last was taken as colours.
    """

    path: Path
    part: str | None = None
    crop: str | None = None
    planes: range | None = None
    whole: tuple[int, ...] = ()
    kept: tuple[int, ...] = ()
    divisible: bool = False
    dtype: np.dtype | None = None
    may_have_colours: bool = False
    notes: tuple[str, ...] = ()

    def take(self, voxels: Any) -> np.ndarray:
        """Crop anything that has a shape, a dtype and slices. Of a mapped file, no more is read."""
        if self.may_have_colours:
            voxels, self.notes = without_colours(self.path, voxels, from_file=True)
        self.whole, self.dtype = tuple(map(int, voxels.shape)), voxels.dtype
        window = crop_window(self.crop, self.path, self.whole)
        self.kept, mapped = sides_of(window), isinstance(voxels, np.memmap)
        self.divisible = is_image(self.kept) and (mapped or not isinstance(voxels, np.ndarray))
        if self.planes is None or not self.divisible:
            check_image_size(self.path, self.kept, voxels.dtype.itemsize, _CURE)
            return np.asarray(voxels[window])
        check_voxel_count(self.path, self.kept, _CURE)
        axis = next(axis for axis, side in enumerate(self.kept) if side > 1)
        own = slice(window[axis].start + self.planes.start, window[axis].start + self.planes.stop)
        part = voxels[(*window[:axis], own, *window[axis + 1 :])]
        return copied(part) if mapped else part

    def check_whole(self, shape: Sequence[int], itemsize: int) -> None:
        """For voxels that can only be decoded all at once."""
        check_image_size(self.path, shape, itemsize, "save a part of it, or save it uncompressed")

    def choose(self, shapes: Mapping[str, Sequence[int]]) -> str:
        """The name of the array to read: the one asked for, or the only image."""
        images = {name: shape for name, shape in shapes.items() if is_image(shape)}
        if not images:
            raise InputError(f"{self.path} holds no 2D or 3D array of numbers")
        if self.part is None and len(images) == 1:
            return next(iter(images))
        if self.part in images:
            return self.part
        problem = f"has no image {self.part}; it has" if self.part else "holds several images:"
        names = list(images)[:_MOST_LISTED]
        listed = ", ".join(f"{name} ({format_shape(images[name])})" for name in names)
        example = shell_word(f"{self.path}:/{names[0]}")
        raise InputError(f"{self.path} {problem} {listed}; name one, as in {example}")

    def beside(self, name: str) -> Path:
        """The file of voxels that a header names."""
        data = self.path.parent / name
        if not data.is_file():
            raise InputError(f"{self.path} keeps its voxels in {data}, and there is no such file")
        return data


def is_image(shape: Sequence[int]) -> bool:
    return sum(side > 1 for side in shape) in (2, 3)


@dataclass(frozen=True)
class Layers:
    """A volume whose slices are decoded only when they are taken."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[int], np.ndarray]

    def __getitem__(self, window: tuple[slice, ...]) -> np.ndarray:
        volume = np.empty(sides_of(window), self.dtype)
        for index, layer in enumerate(volume, window[0].start):
            layer[...] = self.read(index)[window[1:]]
        return volume
