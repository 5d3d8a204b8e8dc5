"""A target laid on the modes of a box, with the energy and the error that judge a medium."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.grid import Grid, classes_of, ratio

# A relative error is taken against at least this share of φ₁φ₂, the level of random voxels.
TARGET_FLOOR = 1e-3


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a run knows of its target. It is stored, so the target's source is needed once.

    The energy is a sum of terms: one a shell or, if `per_mode`, one a constrained mode.

    density: the target by |n|², NaN where it is unknown.
    voxelised: `density` is |J|²/V, and still lacks the form factor.
    directional: an anisotropic target on the block of `waves`, NaN at unconstrained modes;
        `density` is then its mean over directions.
    """

    name: str
    grid: Grid
    phi: float
    kmax: float
    density: Floats
    voxelised: bool = False
    directional: Floats | None = None
    per_mode: bool = False
    balanced: bool = True

    @property
    def size(self) -> int:
        return self.grid.size

    @property
    def ones(self) -> int:
        return round(self.phi * self.size**3)

    @property
    def variance(self) -> float:
        return self.phi * (1 - self.phi)

    @cached_property
    def waves(self) -> Integers:
        """The n, along each axis, of the smallest block that holds the constrained modes."""
        return self.grid.waves(self.kmax)

    @cached_property
    def classes(self) -> Integers:
        """|n|² on the block, and 0 at unconstrained modes."""
        classes = classes_of(self.waves, self.waves, self.waves)
        classes[classes > self.grid.last_class(self.kmax)] = 0
        if self.directional is not None:
            classes[np.isnan(self.directional)] = 0
        return classes

    @cached_property
    def constrained(self) -> Integers:
        """Where the constrained modes are in the flattened block."""
        return np.flatnonzero(self.classes)

    def sum_by_class(self, block: Floats | None) -> Floats:
        """Sums over the constrained modes of each |n|²; for None, their counts."""
        weights = None if block is None else block.ravel()
        sums = np.bincount(self.classes.ravel(), weights, len(self.grid.counts)).astype(float)
        sums[0] = 0
        return sums

    def sum_by_shell(self, by_class: Floats) -> Floats:
        """Shell s is at index s − 1."""
        return np.bincount(self.grid.shells, by_class)[1 : self.shell_count + 1].astype(float)

    @cached_property
    def class_counts(self) -> Floats:
        return self.sum_by_class(None)

    @cached_property
    def shell_count(self) -> int:
        return int(self.grid.shells[np.flatnonzero(self.class_counts)[-1]])

    @cached_property
    def shell_counts(self) -> Floats:
        return self.sum_by_shell(self.class_counts)

    def form_squared(self) -> Floats:
        """m² on the block."""
        along_axis = self.grid.form_factor(self.waves) ** 2
        return along_axis[:, None, None] * np.outer(along_axis, along_axis)

    def mode_targets(self) -> Floats:
        """The target χ̃ on the block, and 0 at unconstrained modes."""
        targets = self.density[self.classes] if self.directional is None else self.directional
        targets = np.where(self.classes > 0, targets, 0.0)
        return targets * self.form_squared() if self.voxelised else targets

    @cached_property
    def class_targets(self) -> Floats:
        """The target summed over the constrained modes of each |n|²."""
        return self.sum_by_class(self.mode_targets())

    @cached_property
    def shell_targets(self) -> Floats:
        return ratio(self.sum_by_shell(self.class_targets), self.shell_counts)

    @cached_property
    def stealthy(self) -> bool:
        return not self.class_targets.any()

    @property
    def linear(self) -> bool:
        """Power cannot be negative, so a zero target needs no square: the energy is ΣWχ̃."""
        return self.stealthy and self.balanced

    def terms(self, power: Floats) -> Floats:
        """From χ̃ on the block to the value of each term."""
        if self.per_mode:
            return power.ravel()[self.constrained]
        return ratio(self.sum_by_shell(self.sum_by_class(power)), self.shell_counts)

    @cached_property
    def targets(self) -> Floats:
        return self.terms(self.mode_targets())

    @cached_property
    def counts(self) -> Floats:
        """The number of modes in each term."""
        return np.ones(len(self.constrained)) if self.per_mode else self.shell_counts

    @cached_property
    def scales(self) -> Floats:
        """What each term's deviation is measured against."""
        floor = 1.0 if self.stealthy else TARGET_FLOOR
        return np.maximum(self.targets, floor * self.variance)

    @cached_property
    def weights(self) -> Floats:
        """One swap moves a term by about √(t/modes), so modes/t makes all terms equally stiff."""
        if not self.balanced:
            return np.ones(len(self.counts))
        if not self.stealthy:
            return self.counts / self.scales
        # Small moves barely reach small k. Unless it weighs more, power lingers there, and its
        # gradient drowns the fine moves that the other shells need.
        radii = self.terms(np.sqrt(self.classes))
        return self.counts / self.scales * (1 + (0.7 * radii.max() / radii) ** 3)

    def mode_weights(self) -> Floats:
        """On the block: each mode's share of its term's weight."""
        shares = self.weights / self.counts
        if not self.per_mode:
            shares = shares[self.grid.shells[self.classes.ravel()[self.constrained]] - 1]
        weights = np.zeros(self.classes.shape)
        weights.ravel()[self.constrained] = shares
        return weights

    def energy(self, terms: Floats) -> float:
        """What is annealed."""
        return float(np.sum(self.weights * (terms - self.targets) ** (1 if self.linear else 2)))

    def paper_energy(self, terms: Floats) -> float:
        return float(np.sum((terms - self.targets) ** 2))

    def error(self, terms: Floats) -> float:
        """What the tolerance bounds."""
        if self.stealthy:
            return float(np.average(terms, weights=self.counts) / self.variance)
        return math.sqrt(np.mean(((terms - self.targets) / self.scales) ** 2))
