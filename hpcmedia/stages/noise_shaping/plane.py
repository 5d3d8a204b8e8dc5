"""One plane as a binary problem in two dimensions, solved by a short anneal.

Its energy is Σ weight · |mode − wanted|²/L², plus a price for each one and each face. The prices
set the unit of energy.
"""

from typing import NamedTuple

import numpy as np

from hpcmedia.core.arrays import Complexes, Floats, Medium
from hpcmedia.stages.noise_shaping import coupling
from hpcmedia.stages.noise_shaping.recipe import Recipe
from hpcmedia.stages.noise_shaping.region import Region, small_k_weight
from hpcmedia.stages.noise_shaping.sweep import Moves, Scratch, sweep

# A plane is stiff, as those of the seam are, if its weights make a flip cost more than this.
_STIFF = 6.0
# A stiff plane's flips must be felt this many times further.
_STIFF_REACH = 3
# An ordinary plane cools by this share of a swap's cost in each sweep, but for the last two.
_COOLING = 0.06
# Towards the seam the weights rise. From this many times the usual, a plane is cooled twice.
_FIRM = 1.7
# A stiff plane's weights rise, from a flip that costs the first figure, until a pair of swaps
# costs the second times the temperature. Any higher, and the prices would not keep it smooth.
_FIRST_FLIP, _LAST_PAIR = 2.0, 35.0
# Only the last plane gains from more than its own weights, and by at most this factor.
_MOST_LAST_SCALE = 30
# So many kinds of pairs join in, once a swap costs this many times the temperature.
_PAIRS, _COLD_SWAP = 16, 2.0
# Sweeps of that rise for each factor of ten, in all planes but the last.
_SWEEPS = 8
# Flips that cost more than this are too rare to keep the count of ones right.
_FROZEN = 8.0
# The weighted miss of a mode is 0.02 to 0.15 in an ordinary plane, and in a runaway it doubles
# every few planes. Towards the seam it rises, as about this power of the weights.
_RUNAWAY, _RUNAWAY_RISE = 0.4, 0.6
# Beside the steepest slope, a mark must be large; beside the finest move, its rounding small.
_MARK = 16.0
# A cold move must gain more than rounding can.
_LEAST_GAIN = 1e-4
# A stiff plane's sweep takes about this many times as long as another's.
_STIFF_WORK = 6
_SINGLE_MOVES = 1 + len(coupling.SWAPS.costs)


class Demand(NamedTuple):
    """wanted, weights: on the disc. prices: of a one at each voxel. tension: of a face.

    ones: is met exactly if the plane is stiff, or the last.
    turned: sweep by columns. Rows alone would leave 2 % more faces across y than across x.
    """

    wanted: Complexes
    weights: Floats
    prices: Floats
    tension: float
    ones: int
    last: bool
    turned: bool = False


class Step(NamedTuple):
    """scale: of the weights. flips: whether the count of ones is still free."""

    scale: float
    temperature: float
    flips: bool
    pairs: bool = False


class PlaneSolver:
    """Between sweeps, the plane's voxels are the whole state."""

    def __init__(self, region: Region, recipe: Recipe, demand: Demand) -> None:
        self._disc, self._recipe, self._demand = region.disc, recipe, demand
        flip_cost = region.disc.mean_over_plane(demand.weights)
        self._firmness, stiff = max(flip_cost / recipe.flip_cost, 1), flip_cost > _STIFF
        small_k = small_k_weight(region.disc.squared_radii) - 1
        self._weights = demand.weights * (1 + stiff * small_k)

        reach = recipe.reach * (_STIFF_REACH if stiff else 1)
        reaches = round(reach * region.lengths[1]), round(reach * region.lengths[0])
        shaping = coupling.tapered(self._disc.to_plane(self._weights), reaches)
        # The taper blunts the weights' peak. Unless that is made up for, moves overshoot.
        blunted = self._disc.to_modes(shaping).real
        shaping *= max(np.sum(small_k * self._weights) / np.sum(small_k * blunted), 1)
        if demand.turned:
            shaping, reaches = shaping.T, reaches[::-1]

        pairs = [coupling.cheapest(coupling.PAIRS, shaping, _PAIRS)] if stiff else []
        self._moves = coupling.joined(coupling.FLIP, coupling.SWAPS, *pairs)
        energies = shaping, coupling.face_coupling(region.size)
        self._costs = [coupling.own_costs(self._moves, each) for each in energies]
        self._patches = [coupling.patch_of(each, reaches) for each in energies]
        self._swap_cost = self._costs[0][1:_SINGLE_MOVES].min()
        self._scratch = Scratch.fitting(region.size, len(self._moves.costs))
        self.steps = self._rising_steps() if stiff else self._cooling_steps()
        self.sweep_work = region.size**2 * (_STIFF_WORK if stiff else 1)

    def sweep(self, plane: Medium, step: Step, noise: Floats) -> None:
        """`noise` has an exponential random number for each voxel."""
        tension = self._demand.tension
        if not step.flips:
            self.set_count(plane, step)
        pull = self._pull(plane, step)
        costs = step.scale * self._costs[0] + tension * self._costs[1]
        patch = step.scale * self._patches[0] + tension * self._patches[1]
        mark = _MARK * (np.abs(pull).max() + np.abs(patch).sum())
        patch[len(patch) // 2, patch.shape[1] // 2] += 2 * mark
        costs[0] = costs[0] if step.flips else 4 * mark
        used = len(costs) if step.pairs else _SINGLE_MOVES
        moves = Moves(self._moves.offsets[:used], self._moves.signs[:used], costs[:used])
        allowances = step.temperature * noise - _LEAST_GAIN
        seen, pull = (plane.T, pull.T) if self._demand.turned else (plane, pull)
        rows, pull = np.ascontiguousarray(seen), np.ascontiguousarray(pull)
        sweep(rows, pull, tension, patch, mark, moves, allowances, self._scratch)
        seen[...] = rows

    def fell_short(self, modes: Complexes) -> bool:
        """Whether a solved plane, with these modes, is so far off that the feedback runs away."""
        demand = self._demand
        miss = np.mean(demand.weights * np.abs(modes - demand.wanted) ** 2) / self._disc.size**2
        return bool(miss > _RUNAWAY * self._firmness**_RUNAWAY_RISE)

    def _pull(self, plane: Medium, step: Step) -> Floats:
        demand = self._demand
        miss = self._disc.to_modes(plane.astype(float)) - demand.wanted
        return demand.prices + self._disc.to_plane(2 * step.scale * self._weights * miss)

    def set_count(self, plane: Medium, step: Step) -> None:
        """By the cheapest flips. The sweeps that follow make up for them."""
        if surplus := np.count_nonzero(plane) - self._demand.ones:
            near = sum(np.roll(plane, shift, axis) for shift in (1, -1) for axis in (0, 1))
            slopes = self._pull(plane, step) - 2 * self._demand.tension * near
            costs = np.where(plane == (surplus > 0), -np.sign(surplus) * slopes, np.inf).ravel()
            plane.ravel()[np.argpartition(costs, abs(surplus) - 1)[: abs(surplus)]] ^= 1

    def _cooling_steps(self) -> list[Step]:
        shares = _COOLING * np.maximum(self._recipe.sweeps - 2 - np.arange(self._recipe.sweeps), 0)
        shares = np.repeat(shares, 1 + (self._firmness > _FIRM))
        steps = [Step(1.0, share * self._swap_cost, True) for share in shares]
        return steps + [Step(1.0, 0.0, False)] * (len(steps) * self._demand.last)

    def _rising_steps(self) -> list[Step]:
        """Coarse moves freeze first, while finer ones can still make up for them."""
        hot = self._recipe.seam_temperature
        each = self._recipe.last_sweeps if self._demand.last else _SWEEPS
        flip, pair = self._costs[0][0], self._costs[0][-_PAIRS:].mean()
        most = _MOST_LAST_SCALE if self._demand.last else 1
        first, last = _FIRST_FLIP / flip, most / max(most * pair / (_LAST_PAIR * hot), 1)
        scales = np.geomspace(first, last, round(each * abs(np.log10(last / first))))
        rising = [
            Step(scale, hot, scale * flip < _FROZEN, scale * self._swap_cost > _COLD_SWAP * hot)
            for scale in scales
        ]
        cooling = [*np.linspace(hot, 0, each // 2), 0.0, 0.0]
        return rising + [Step(last, temperature, False, True) for temperature in cooling]
