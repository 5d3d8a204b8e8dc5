"""The constrained modes of a box, within the smallest block of wavevectors that holds them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Integers
from hpcmedia.core.grid import Grid, classes_of
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group


@dataclass(frozen=True, eq=False)
class Modes:
    """Those with 0 < k ≤ `kmax`, but for any that `free` marks on the whole block.

    Each rank of `group` holds only its `layers` of the block's first axis. Sums are over them all.
    """

    grid: Grid
    kmax: float
    free: Array | None = None
    group: Group = field(default_factory=Group)

    @cached_property
    def waves(self) -> Integers:
        """The block's n along each axis."""
        return self.grid.waves(self.kmax)

    @property
    def last_class(self) -> int:
        return self.grid.last_class(self.kmax)

    @property
    def layers(self) -> range:
        return self.group.slab(len(self.waves))

    @cached_property
    def classes(self) -> Integers:
        """|n|² on the block, and 0 at unconstrained modes."""
        waves = self.waves.astype(np.int32)
        classes = classes_of(waves[self.layers], waves, waves)
        classes[classes > self.last_class] = 0
        if self.free is not None:
            classes[self.free[self.layers]] = 0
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
        if self.free is not None:
            return self.sum_by_class(np.ones(self.classes.shape))
        counts, used = np.zeros(len(self.grid.counts)), slice(1, self.last_class + 1)
        counts[used] = self.grid.counts[used]
        return counts

    @cached_property
    def shell_count(self) -> int:
        return int(self.grid.shells[np.flatnonzero(self.class_counts[: self.last_class + 1])[-1]])

    @cached_property
    def shell_counts(self) -> Floats:
        return self.sum_by_shell(self.class_counts)

    def sum_by_class(self, block: Floats) -> Floats:
        """Sums over the constrained modes of each |n|²."""
        sums = np.zeros(len(self.grid.counts))
        rows, squares = np.zeros((len(block), self.last_class + 1)), self.waves[self.layers] ** 2
        n = np.arange(self.waves.max() + 1)
        in_layer = (n[:, None] ** 2 + n**2).ravel()

        def add_up(at: slice) -> None:
            part = block[at] if self.free is None else np.where(self.classes[at], block[at], 0)
            # bincount is slow, and keeps other threads waiting, so it gets a quarter of the modes.
            quarters = _paired(_paired(part).mT)
            for row, square, quarter in zip(rows[at], squares[at], quarters, strict=True):
                row[square:] = np.bincount(in_layer, quarter.ravel(), len(row))[: len(row) - square]

        threads.over(block, add_up)
        sums[1 : rows.shape[1]] = self.group.exact_sum(rows[:, 1:])
        return sums

    def sum_by_shell(self, by_class: Floats) -> Floats:
        """Shell s is at index s − 1."""
        used = slice(self.last_class + 1)
        return np.bincount(self.grid.shells[used], by_class[used])[1 : self.shell_count + 1].astype(
            float
        )

    def form_squared(self) -> Floats:
        """m² on the block."""
        along_axis = self.grid.form_factor(self.waves) ** 2
        return along_axis[self.layers, None, None] * np.outer(along_axis, along_axis)


def _paired(layers: Floats) -> Floats:
    """The sums over the waves n and −n along each layer's first axis."""
    pairs = np.concatenate([layers[:, :1], layers[:, 1::2]], axis=1)
    negative = layers[:, 2::2]
    pairs[:, 1 : 1 + negative.shape[1]] += negative
    return pairs
