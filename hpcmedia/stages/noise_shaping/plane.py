"""One plane as a binary problem in two dimensions, solved by a short anneal.

Its energy is Σ weight · |mode − wanted|², plus a price for each one and each face. The prices
set the unit of energy.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from hpcmedia.core.arrays import Complexes, Floats, Integers, Medium
from hpcmedia.parallel.group import Group
from hpcmedia.stages.noise_shaping import coupling, schedule
from hpcmedia.stages.noise_shaping.pull import Pull
from hpcmedia.stages.noise_shaping.recipe import Recipe
from hpcmedia.stages.noise_shaping.region import Region, small_k_weight
from hpcmedia.stages.noise_shaping.schedule import Step
from hpcmedia.stages.noise_shaping.sweep import MARK, mix_patch, scratch_for, sweep
from hpcmedia.stages.noise_shaping.view import View

# A plane is stiff, as those of the seam are, if its weights make a flip cost more than this.
_STIFF = 6.0
# Towards the seam the weights rise. From this many times the usual, a plane is cooled twice.
_FIRM = 1.7
# A stiff plane has so many kinds of pairs of swaps.
_PAIRS = 48
# In a stiff plane, each voxel that a move leaves with no like neighbour costs so many faces more.
_LONE = 20.0
# The weighted miss of a mode is 0.02 to 0.15 in an ordinary plane, and in a runaway it doubles
# every few planes. Towards the seam it rises, as about this power of the weights.
_RUNAWAY, _RUNAWAY_RISE = 0.4, 0.6
# Each row reads its random numbers from a table, starting at one of so many places.
_NOISE = 2**15
_SINGLES = len(coupling.SINGLES.signs)


class Demand(NamedTuple):
    """wanted, weights: on the disc.

    z: chooses the random numbers, and whether the sweeps go by rows or by columns.
    ones: is met exactly if the plane is stiff, or the last.
    """

    z: int
    wanted: Complexes
    weights: Floats
    ones: int
    last: bool


class Prices(NamedTuple):
    """ones: of a one at each voxel. tension: of a face within the plane."""

    ones: Floats
    tension: float


class Tools:
    """What the solvers of all planes share."""

    def __init__(self, region: Region, recipe: Recipe, random: np.random.Generator) -> None:
        self.region, self.recipe = region, recipe
        self.noise = random.standard_exponential(_NOISE + max(region.shape), np.float32)
        self.key = int(random.integers(2**63))
        self.view = functools.cache(functools.partial(View, region.disc, recipe.reach))


class PlaneSolver:
    """Between sweeps, the voxels are the whole state. All ranks have them, and share each sweep.

    firmness: how many times the usual its weights are. sweeps: how many of its steps are done.
    """

    def __init__(
        self,
        tools: Tools,
        demand: Demand,
        prices: Prices,
        voxels: Medium,
        group: Group,
        sweeps: int = 0,
    ) -> None:
        recipe, flip_cost = tools.recipe, tools.region.disc.mean_over_plane(demand.weights)
        self.firmness, stiff = max(flip_cost / recipe.flip_cost, 1), flip_cost > _STIFF
        self._view = view = tools.view(demand.z % 2 == 1, stiff)
        self._demand, self._group, self._noise = demand, group, tools.noise
        self._voxels = view.of_plane(voxels)
        self.set_prices(prices)
        self._lone, self.sweep_work = _LONE * stiff, view.work

        weights = view.of_modes(demand.weights)
        weights = weights * small_k_weight(view.disc.squared_radii) if stiff else weights
        shaping, moves = view.reach.coupling(weights), coupling.SINGLES
        if stiff:
            order = np.argsort(coupling.PAIRS.own_costs(shaping), kind="stable")
            moves = coupling.joined(moves, coupling.PAIRS.some(order[:_PAIRS]))
        self._moves, costs = moves, moves.own_costs(shaping)
        self._costs = costs, moves.own_costs(view.reach.faces)
        self._patches = view.reach.patch(shaping), view.reach.face_patch
        swap, last = costs[1:_SINGLES].min(), demand.last
        if stiff:
            pair = costs[_SINGLES:].mean()
            self.steps = schedule.rising_steps(recipe, costs[0], swap, pair, last)
        else:
            self.steps = schedule.cooling_steps(recipe, swap, self.firmness > _FIRM, last)

        self._pull = Pull(view.disc, view.of_modes(demand.wanted), weights, exact=stiff)
        # For each step: the shift of the strips, and where each row reads its random numbers.
        random = np.random.default_rng([tools.key, demand.z])
        self._draws = random.integers(_NOISE, size=(len(self.steps), 1 + len(self._voxels)))
        self.sweeps = sweeps
        self._take_voxels()

    @property
    def voxels(self) -> Medium:
        return self._view.of_plane(self._voxels)

    def set_prices(self, prices: Prices) -> None:
        self._prices, self._tension = self._view.of_plane(prices.ones), float(prices.tension)

    def sweep(self) -> None:
        """The next step."""
        step, draws = self.steps[self.sweeps], self._draws[self.sweeps]
        if not step.flips:
            self.keep_count(self._demand.ones, self._demand.ones)
        pull, strips = self._pull, self._view.strips
        voxels, before = self._voxels, self._voxels.copy()
        pull.update(step.scale, self._group)
        patch, moves = self._interactions(step)
        energy = self._prices, self._tension, self._lone * self._tension, patch
        heat = float(step.temperature), self._noise, draws[1:]
        reach = min(len(patch) // 2, strips.height)

        def strip(top: int, height: int, pieces: list[slice]) -> None:
            for rows in pieces:
                pull.put_pull(rows)
            scratch = scratch_for(height, voxels.shape[1], len(moves[0]))
            sweep(voxels, before, (top, height, reach), pull.values, energy, moves, heat, scratch)
            for rows in pieces:
                pull.take_voxels(rows)

        strips.in_turns(strip, int(draws[0]), voxels, pull.waves, self._group)
        self.sweeps += 1

    def _interactions(self, step: Step) -> tuple[Floats, tuple[Integers, Floats, Floats]]:
        """The patch and the moves, as the kernel takes them."""
        patch = np.empty_like(self._patches[0])
        mix_patch(patch, float(step.scale), self._patches[0], self._tension, self._patches[1])
        costs = step.scale * self._costs[0] + self._tension * self._costs[1]
        costs[0] = costs[0] if step.flips else 4 * MARK
        used = None if step.pairs else _SINGLES
        return patch, (self._moves.offsets[:used], self._moves.signs[:used], costs[:used])

    def _take_voxels(self) -> None:
        """In the strips of the last sweep, so that even the rounding is as it left it."""

        def strip(_top: int, _height: int, pieces: list[slice]) -> None:
            for rows in pieces:
                self._pull.values[rows] = self._voxels[rows]
                self._pull.take_voxels(rows)

        shift = int(self._draws[self.sweeps - 1, 0])
        self._view.strips.at_once(strip, shift, self._pull.waves, self._group)

    def fell_short(self, modes: Complexes) -> bool:
        """Whether a solved plane, with these modes, is so far off that the feedback runs away."""
        miss = np.mean(self._demand.weights * np.abs(modes - self._demand.wanted) ** 2)
        return bool(miss > _RUNAWAY * self.firmness**_RUNAWAY_RISE)

    def keep_count(self, fewest: int, most: int) -> None:
        """Bring the ones within limits by the cheapest flips, which later sweeps make up for."""
        voxels, ones = self._voxels, int(np.count_nonzero(self._voxels))
        if surplus := ones - min(max(ones, fewest), most):
            self._pull.update(self.steps[min(self.sweeps, len(self.steps) - 1)].scale, self._group)
            self._pull.put_pull(slice(None))
            slopes, near = self._pull.values, np.zeros_like(voxels)
            for shift, axis in itertools.product((1, -1), (0, 1)):
                near += np.roll(voxels, shift, axis)
            slopes += self._prices
            slopes -= np.float32(2 * self._tension) * near
            slopes *= -np.sign(surplus, dtype=np.float32)
            slopes[voxels != (surplus > 0)] = np.inf
            bound = np.partition(slopes, abs(surplus) - 1, None)[abs(surplus) - 1]
            voxels.ravel()[np.flatnonzero(slopes <= bound)[: abs(surplus)]] ^= 1
            self._take_voxels()
