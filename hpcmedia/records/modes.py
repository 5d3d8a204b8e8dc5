"""The constrained modes of a box, within the smallest block of wavevectors that holds them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Integers
from hpcmedia.core.caching import PickledBare
from hpcmedia.core.grid import Grid
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group


@dataclass(frozen=True, eq=False)
class Modes(PickledBare):
    """Those with 0 < k ≤ `kmax`, but for any that `free` marks on the whole block.

    A block has its axes in the order of `grid.block_axes`. Each rank of `group` holds only its
    `layers` of the first. Sums are over them all, and tables by class end with `last_class`.
    """

    grid: Grid
    kmax: float
    free: Array | None = None
    group: Group = field(default_factory=Group)

    def divided(self, group: Group) -> "Modes":
        """The same modes, with the block divided among a group. Counting them again is slow."""
        modes = replace(self, group=group)
        vars(modes)["class_counts"] = self.class_counts
        return modes

    @cached_property
    def waves(self) -> tuple[Integers, ...]:
        """The block's n along z, y and x."""
        return self.grid.waves(self.kmax)

    @property
    def shape(self) -> tuple[int, ...]:
        """The whole block's."""
        return tuple(len(self.waves[axis]) for axis in self.grid.block_axes)

    @property
    def layers(self) -> range:
        return self.group.slab(self.shape[0])

    @property
    def strides(self) -> tuple[int, ...]:
        """Along z, y and x, in the flattened whole block."""
        places = map(self.grid.block_axes.index, range(3))
        return tuple(math.prod(self.shape[place + 1 :]) for place in places)

    def fetch(self, block: Array, places: Integers) -> Array:
        """Any values, by their places in the flattened whole block. Collective."""
        return self.group.fetch(block, self.shape[0], places)

    def upright(self, block: Array) -> Array:
        """A view that is indexed [z, y, x]."""
        return block.transpose(np.argsort(self.grid.block_axes))

    def whole(self, block: Array) -> Array:
        """Every rank's layers, upright. Collective."""
        return self.upright(self.group.joined(block, self.shape[0]))

    def spread(self, by_axis: Sequence[Array]) -> tuple[Array, Array, Array]:
        """From values for the waves of z, y and x to arrays that broadcast to this rank's block."""
        first, second, third = (by_axis[axis] for axis in self.grid.block_axes)
        return first[self.layers, None, None], second[:, None], third

    @cached_property
    def last_class(self) -> int:
        return self.grid.last_class(self.kmax)

    def classes_of(self, squares: Array) -> Integers:
        """The class of each s², or 0 beyond `kmax`."""
        return self.grid.classes(squares) * (squares <= self.grid.limit(self.kmax))

    def shells_of(self, squares: Array) -> Integers:
        return self.shells[self.classes_of(squares)]

    def squares(self, at: slice = slice(None)) -> Array:
        """s² on some of this rank's layers."""
        a, b, c = self.spread([self.grid.squares(n, axis) for axis, n in enumerate(self.waves)])
        return a[at] + (b + c)

    @cached_property
    def classes(self) -> Integers:
        """On the block, and 0 at unconstrained modes."""
        classes = np.empty((len(self.layers), *self.shape[1:]), np.int32)
        threads.filled(classes, lambda at: self.classes_of(self.squares(at)))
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
        return self.form_sums(0)

    def form_sums(self, power: int) -> Floats:
        """Σ m^power over each class, if no mode is `free`."""
        sums = self.grid.class_sums(power, self.kmax)
        sums[0] = 0
        return sums

    @cached_property
    def shells(self) -> Integers:
        """Of each class."""
        return self.grid.shells_up_to(self.last_class)

    @cached_property
    def shell_count(self) -> int:
        return int(self.shells[np.flatnonzero(self.class_counts)[-1]])

    @cached_property
    def shell_counts(self) -> Floats:
        return self.sum_by_shell(self.class_counts)

    def sum_by_class(self, block: Floats) -> Floats:
        """Sums over the constrained modes of each class, of values that are not negative."""
        if self.free is not None:
            block = np.where(self.classes, block, 0)
        inside, classes, most = self._quarter
        # Adding by class is slow, and keeps other threads waiting, so it gets a quarter of them.
        parts = threads.over(block, lambda at: _paired(_paired(block[at]).mT)[inside[at]])
        values = np.concatenate([np.zeros(0, block.dtype), *parts])
        return self.group.exact_sums(classes, values, self.last_class + 1, most)

    @cached_property
    def _quarter(self) -> tuple[Array, Integers, int]:
        """Among the modes with n ≥ 0 within each layer, transposed: which are inside, and their
        classes. Then the most modes that any class has.
        """
        a, b, c = self.spread([self.grid.squares(n, axis) for axis, n in enumerate(self.waves)])
        b, c = (np.concatenate([each[:1], each[1::2]]) for each in (b, c))
        classes = self.classes_of(a + (b + c).T)
        counts = self.class_counts if self.free is None else self.form_sums(0)
        return classes > 0, classes[classes > 0], int(counts.max())

    def sum_by_shell(self, by_class: Floats) -> Floats:
        """Shell s is at index s − 1."""
        return np.bincount(self.shells, by_class)[1 : self.shell_count + 1].astype(float)

    def form_squared(self) -> Floats:
        """m² on the block."""
        a, b, c = self.spread([self.grid.form_factor(n, i) ** 2 for i, n in enumerate(self.waves)])
        return a * (b * c)


def _paired(layers: Floats) -> Floats:
    """The sums over the waves n and −n along each layer's first axis."""
    pairs = np.concatenate([layers[:, :1], layers[:, 1::2]], axis=1)
    negative = layers[:, 2::2]
    pairs[:, 1 : 1 + negative.shape[1]] += negative
    return pairs
