"""The sweep along z, in batches, with its watch for runaway."""

from collections.abc import Mapping

import numpy as np

from hpcmedia.core.arrays import Array, Complexes, Medium
from hpcmedia.stages.noise_shaping.choice import Lengths
from hpcmedia.stages.noise_shaping.feedback import Predictor
from hpcmedia.stages.noise_shaping.guide import Guide
from hpcmedia.stages.noise_shaping.plane import Demand, PlaneSolver
from hpcmedia.stages.noise_shaping.prices import Prices
from hpcmedia.stages.noise_shaping.recipe import Recipe
from hpcmedia.stages.noise_shaping.region import Region

# Work is counted in visits to a voxel of an ordinary plane. The first figure takes a second
# or two. A small box takes so many passes at a time, and can thus be stopped on its way too.
_BATCH_WORK, _BATCH_PASSES = 2**24, 2
# n retreats divide the suppression by the first figure to the power n^second: gently at first,
# since depth is lost, and then faster. After the last, none is left.
_RETREAT, _HASTE, _MOST_RETREATS = 2.5, 1.3, 12
# A retreat takes back planes for this many times a, which is as long as a runaway takes to grow.
_TAKEN_BACK = 3
_COUNTERS = ("guide_steps", "planes", "sweeps", "retreats")


class NoiseShaper:
    """Builds one periodic medium with exactly `ones` ones and little power in a region.

    lengths: a along x, y and z; the region is Σ (kᵢaᵢ/2π)² ≤ 1.
    random: is drawn from here only. Given the same stream, `restore` goes on bit for bit, and
        the medium does not depend on how the work is cut into batches.
    """

    def __init__(
        self,
        size: int,
        ones: int,
        lengths: Lengths,
        random: np.random.Generator,
        recipe: Recipe | None = None,
    ) -> None:
        # Sweeping along the shortest a leaves the seam the fewest modes. Inside, that axis is z.
        axes, (x, y, z) = [0, 1, 2], lengths
        if min(x, y) < z:
            axes, lengths = ([2, 1, 0], (z, y, x)) if x < y else ([1, 0, 2], (x, z, y))
        self._axes, self._region, self._ones = axes, Region(size, lengths), ones
        self._recipe = recipe or Recipe.of(lengths, ones / size**3)
        self._noise = random.standard_exponential(2 * size**2)
        self._key = int(random.integers(2**63))
        self._guide = Guide(self._region, ones / size**3, self._recipe.softness, random)
        self._medium: Medium = np.zeros((size,) * 3, np.uint8)
        self._tilts = np.zeros(size)
        self.guide_steps = self.planes = self.sweeps = self.retreats = 0
        self._planned = False

    @property
    def finished(self) -> bool:
        return self.planes == self._region.size

    @property
    def medium(self) -> Medium:
        """Indexed [z, y, x]; whole only when finished."""
        return np.ascontiguousarray(self._medium.transpose(self._axes))

    def draft(self) -> Medium:
        """A stand-in for the unfinished medium: the guide, cut to an equal share in each plane."""
        size = self._region.size
        draft = np.zeros((size, size**2), np.uint8)
        for z, count in enumerate(np.diff(np.arange(size + 1) * self._ones // size)):
            draft[z, np.argpartition(-self._guide.plane(z), count - 1, axis=None)[:count]] = 1
        return np.ascontiguousarray(draft.reshape((size,) * 3).transpose(self._axes))

    def counters(self) -> dict[str, int]:
        return {name: getattr(self, name) for name in _COUNTERS}

    def arrays(self) -> dict[str, Array]:
        """With the counters, the whole state. Their shapes and types never change."""
        return {
            "shaped": np.packbits(self._medium),
            "correction": self._guide.correction,
            "velocity": self._guide.velocity,
            "tilts": self._tilts,
        }

    def restore(self, counters: Mapping[str, int], arrays: Mapping[str, Array]) -> None:
        for name in _COUNTERS:
            setattr(self, name, counters[name])
        self._medium.ravel()[:] = np.unpackbits(arrays["shaped"], count=self._medium.size)
        self._guide.correction, self._guide.velocity = arrays["correction"], arrays["velocity"]
        self._guide.apply_correction()
        self._tilts, self._planned = arrays["tilts"], False

    def advance(self, work: int | None = None) -> None:
        """Go on until this much work is done. A step of the guide, or a sweep, is never split."""
        work = work or min(_BATCH_WORK, _BATCH_PASSES * self._medium.size)
        while work > 0 and not self.finished:
            if self.guide_steps < self._recipe.guide_steps:
                self._guide.improve()
                self.guide_steps += 1
                work -= self._medium.size // 4
            elif not self._planned:
                # Not counted: it is repeated after a restart, which must not move a batch's end.
                self._plan()
            else:
                work = self._shape_plane(work)

    def _plan(self) -> None:
        """Derive from the state all that the sweep needs."""
        size = self._region.size
        self._aims = self._guide.aims()
        self._aims *= self._recipe.contrast
        self._aims[:, 0] += self._ones / size
        self._deviations = np.zeros(self._aims.shape[::-1], complex)
        self._counts = np.zeros(size, np.int64)
        for z in range(self.planes):
            self._record(z)
        self._prices = Prices(self._guide, self._recipe, self._medium, self._tilts)
        self._set_suppression()
        self._planned = True

    def _set_suppression(self) -> None:
        region = self._region
        suppression = max(self._recipe.suppression / _RETREAT ** (self.retreats**_HASTE), 1)
        halfway = Predictor(region, suppression)
        halfway.move_to(region.size // 2)
        self._scale = self._recipe.flip_cost / region.disc.mean_over_plane(halfway.weights())
        self._predictor = Predictor(region, suppression)

    def _shape_plane(self, work: int) -> int:
        """Sweep the present plane until it is done, or the work is. Returns the work left."""
        z, area = self.planes, self._region.size**2
        plane, solver = self._medium[z], PlaneSolver(self._region, self._recipe, self._demand(z))
        if not self.sweeps:
            plane[...] = self._prices.cut(z)
        shifts = np.random.default_rng([self._key, z]).integers(area, size=len(solver.steps))
        while self.sweeps < len(solver.steps):
            if work <= 0:
                return work
            solver.sweep(
                plane, solver.steps[self.sweeps], self._noise[shifts[self.sweeps] :][:area]
            )
            self.sweeps += 1
            work -= solver.sweep_work
        self.sweeps = 0
        fewest, most = self._count_limits(z)
        if not fewest <= np.count_nonzero(plane) <= most:
            solver.set_count(plane, solver.steps[-1])
        if solver.fell_short(self._record(z)) and self.retreats < _MOST_RETREATS:
            self.retreats += 1
            self.planes = max(z - round(_TAKEN_BACK * self._region.lengths[2]), 0)
            self._set_suppression()
        else:
            self._prices.learn_from(z)
            self.planes += 1
        return work

    def _demand(self, z: int) -> Demand:
        size = self._region.size
        self._predictor.move_to(z)
        wanted = self._aims[z] + self._predictor.predict(self._deviations)
        fewest, most = self._count_limits(z)
        return Demand(
            wanted,
            self._scale * self._predictor.weights(),
            self._prices.of_ones(z),
            self._prices.tension(z),
            ones=min(max(round(wanted[0].real), fewest), most),
            last=z == size - 1,
            turned=z % 2 == 1,
        )

    def _count_limits(self, z: int) -> tuple[int, int]:
        """Whatever this plane takes, the later ones must be able to hold the rest."""
        size, left = self._region.size, self._ones - int(self._counts[:z].sum())
        return max(left - (size - 1 - z) * size**2, 0), min(left, size**2)

    def _record(self, z: int) -> Complexes:
        modes = self._region.disc.to_modes(self._medium[z].astype(float))
        self._deviations[:, z] = modes - self._aims[z]
        self._counts[z] = np.count_nonzero(self._medium[z])
        return modes
