"""The constrained modes of a box, within the smallest block of wavevectors that holds them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Integers
from hpcmedia.core.grid import Grid, classes_of


@dataclass(frozen=True, eq=False)
class Modes:
    """Those with 0 < k ≤ `kmax`, but for any that `free` marks on the block."""

    grid: Grid
    kmax: float
    free: Array | None = None

    @cached_property
    def waves(self) -> Integers:
        """The block's n along each axis."""
        return self.grid.waves(self.kmax)

    @cached_property
    def classes(self) -> Integers:
        """|n|² on the block, and 0 at unconstrained modes."""
        classes = classes_of(self.waves, self.waves, self.waves)
        classes[classes > self.grid.last_class(self.kmax)] = 0
        if self.free is not None:
            classes[self.free] = 0
        return classes

    @cached_property
    def constrained(self) -> Integers:
        """Where they are in the flattened block."""
        return np.flatnonzero(self.classes)

    @property
    def count(self) -> int:
        return int(self.class_counts.sum())

    @cached_property
    def class_counts(self) -> Floats:
        return self.sum_by_class(None)

    @cached_property
    def shell_count(self) -> int:
        return int(self.grid.shells[np.flatnonzero(self.class_counts)[-1]])

    @cached_property
    def shell_counts(self) -> Floats:
        return self.sum_by_shell(self.class_counts)

    def sum_by_class(self, block: Floats | None) -> Floats:
        """Sums over the constrained modes of each |n|²; for None, their counts."""
        weights = None if block is None else block.ravel()
        sums = np.bincount(self.classes.ravel(), weights, len(self.grid.counts)).astype(float)
        sums[0] = 0
        return sums

    def sum_by_shell(self, by_class: Floats) -> Floats:
        """Shell s is at index s − 1."""
        return np.bincount(self.grid.shells, by_class)[1 : self.shell_count + 1].astype(float)

    def form_squared(self) -> Floats:
        """m² on the block."""
        along_axis = self.grid.form_factor(self.waves) ** 2
        return along_axis[:, None, None] * np.outer(along_axis, along_axis)
