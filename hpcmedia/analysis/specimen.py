"""Voxels with the geometry that measuring them takes."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hpcmedia.analysis.analysis_tree import AXES, Analysis
from hpcmedia.core.arrays import Array, Mask, Medium
from hpcmedia.core.labels import label_name
from hpcmedia.core.masks import Box, Outline, volume_fraction

_SECTIONS = 32
_SHORTEST_HALVED = 16


@dataclass(frozen=True, eq=False)
class Specimen:
    """medium: 1 for the solid or, if there are `labels`, a place in them. It is 0 beyond the mask.

    sides: a voxel's, along the array's axes, as multiples of the shortest.
    axes: the names of the array's axes.
    planar: a 2D array is a medium of two dimensions, and no slice of a 3D one.
    stretch: as in `Sample`.
    """

    medium: Medium
    periodic: bool
    mask: Mask | None = None
    sides: tuple[float, ...] = ()
    axes: str = ""
    planar: bool = False
    labels: tuple[float, ...] = ()
    stretch: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "sides", self.sides or (1.0,) * self.medium.ndim)
        object.__setattr__(self, "axes", self.axes or "zyx"[-self.medium.ndim :])

    @property
    def dimensions(self) -> int:
        """Of the medium that this is a sample of."""
        return 2 if self.planar else 3

    @property
    def is_slice(self) -> bool:
        return self.medium.ndim < self.dimensions

    @property
    def names(self) -> list[str]:
        """Of the labels, as keys."""
        return list(map(label_name, self.labels))

    @property
    def voxels(self) -> tuple[Medium, bool, Mask | None]:
        """As descriptors take them."""
        return self.medium, self.periodic, self.mask

    @property
    def shows_anything(self) -> bool:
        """Both phases or, by label, any voxel inside the mask."""
        if self.mask is not None and not self.mask.any():
            return False
        return bool(self.labels) or 0 < volume_fraction(self.medium, self.mask) < 1

    def heading(self) -> Analysis:
        """What an analysis says of its subject."""
        return {
            "shape": list(self.medium.shape),
            "periodic": self.periodic,
            "dimensions": self.dimensions,
            "voxel_sides": self.by_axis(self.sides),
        }

    def by_axis(self, values: Sequence[Any]) -> Analysis:
        """From the order of the array's axes. Any that it lacks is None."""
        return dict.fromkeys(AXES) | dict(zip(self.axes, values, strict=True))

    def lacking(self) -> dict[str, str]:
        """The axis that a 2D array lacks, with the reason."""
        kind = "a 2D medium" if self.planar else "a slice"
        return {axis: f"{kind} has no {axis} axis" for axis in AXES if axis not in self.axes}

    def trimmed(self) -> "Specimen":
        """Without the planes that are wholly outside, so that the sides are the sample's own."""
        mask = self.mask
        if mask is None or self.periodic or (box := Outline(mask, mask.shape).trimming()) is None:
            return self
        medium = np.ascontiguousarray(self.medium[box])
        return replace(self, medium=medium, mask=None if mask[box].all() else mask[box])

    def within(self, box: Box) -> "Specimen":
        mask = None if self.mask is None else np.ascontiguousarray(self.mask[box])
        return replace(
            self, medium=np.ascontiguousarray(self.medium[box]), periodic=False, mask=mask
        )

    def corners(self) -> list["Specimen"]:
        """The parts that halving every long axis leaves, in so far as they show anything."""
        halves = (
            (slice(n // 2), slice(n // 2, n)) if n >= _SHORTEST_HALVED else (slice(n),)
            for n in self.medium.shape
        )
        parts = map(self.within, itertools.product(*halves))
        return [part for part in parts if part.shows_anything]

    def slices(self, across: str) -> list["Specimen"]:
        """Each plane of a volume by itself."""
        return [self._flat(across, *each) for each in zip(*self._planes(across), strict=True)]

    def sections(self, across: str) -> "Specimen":
        """Evenly spaced planes of a volume as one slice, with a masked row between them."""
        medium, inside = (
            np.pad(each[:: math.ceil(len(each) / _SECTIONS)], ((0, 0), (0, 1), (0, 0)))
            for each in self._planes(across)
        )
        width = medium.shape[-1]
        joined = self._flat(across, medium.reshape(-1, width), inside.reshape(-1, width))
        return replace(joined, periodic=False)

    def _planes(self, across: str) -> tuple[Array, Array]:
        axis = self.axes.index(across)
        inside = np.broadcast_to(True, self.medium.shape) if self.mask is None else self.mask
        return np.moveaxis(self.medium, axis, 0), np.moveaxis(inside, axis, 0)

    def _flat(self, across: str, medium: Medium, mask: Mask) -> "Specimen":
        return replace(
            self,
            medium=np.ascontiguousarray(medium),
            mask=None if mask.all() else np.ascontiguousarray(mask),
            sides=tuple(s for s, axis in zip(self.sides, self.axes, strict=True) if axis != across),
            axes=self.axes.replace(across, ""),
            stretch=(),
        )
