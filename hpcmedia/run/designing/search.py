"""The search: rough tries in a small box, then exact ones in the box that is wanted."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import cycle, islice
from statistics import fmean, stdev
from typing import Any

from hpcmedia.core.checks import as_list
from hpcmedia.core.errors import InputError
from hpcmedia.core.options import flag
from hpcmedia.core.wording import span
from hpcmedia.models import LENGTHS, AnalyticModel
from hpcmedia.records.designed import Keywords, Measure, MeasuredValue, Try
from hpcmedia.records.sizes import sides_of
from hpcmedia.reports.design import amounts, box_name
from hpcmedia.run.designing.asking import Wish
from hpcmedia.run.designing.boxes import SIZES, Boxes
from hpcmedia.run.designing.goals import Goal, goals_of, resolution_for
from hpcmedia.run.designing.line_search import End, Found, search

_FIRST_SEED, _MOST_SEEDS, _DEVIATIONS = 1, 16, 2
_ROUGH_MISS = 0.05
# At a high porosity the throats are wide at any a, but the solid must be resolved too.
_SHORTEST_FREE_A = 3.0
# Two goals take turns, each with its own setting, at most so many times in all.
_MOST_TURNS, _MOST_ROUGH_TURNS = 8, 3
_SEEDS_FOR_SCATTER = 5


class OutOfReachError(InputError):
    """No medium that the search can build has the wanted value."""


@dataclass
class DesignSearch:
    """Its course follows from the measurements alone, so stored ones replay a stopped search."""

    wish: Wish
    boxes: Boxes
    measure: Measure
    show: Callable[[int, Try], None]
    tries: list[Try] = field(default_factory=list)
    _slopes: dict[Goal, float] = field(default_factory=dict)

    def run(self) -> tuple[Keywords, bool]:
        """The closest medium, and whether it meets every goal."""
        wish, goals = self.wish, goals_of(self.wish)
        medium, tolerance = self._start(goals), math.log1p(wish.tol)
        closest: list[tuple[float, Keywords]] = []
        unreached, is_within_reach = [], False
        # In a small box a value may jump over its goal, or just miss it, by the seed's chance.
        for _ in range(_MOST_SEEDS if wish.seed is None else 1):
            medium, ends = self._take_turns(goals, medium, tolerance, rough=False)
            misses = {goal: abs(goal.miss(self.tried(medium, goal.property))) for goal in goals}
            if (worst := max(misses.values(), default=0)) <= tolerance:
                return medium, True
            beyond = [goal for goal in goals if ends[goal].end is End.OUT_OF_REACH]
            for goal in beyond if not closest else ():
                if not self._is_near(medium, goal.property, misses[goal]):
                    raise self.refusal(goal.property)
            unreached += beyond
            is_within_reach |= not beyond
            closest.append((worst, medium))
            medium = medium | {"seed": medium["seed"] + 1}
        if not is_within_reach:
            raise self.refusal(unreached[0].property)
        return min(closest, key=lambda each: each[0])[1], False

    def _is_near(self, medium: Keywords, name: str, miss: float) -> bool:
        """Whether other seeds have a fair chance to make up for this miss."""
        if self.wish.seed is not None or miss > 1:
            return False
        return miss < _DEVIATIONS * (self.seed_scatter(medium, name) or 0)

    def tried(self, medium: Keywords, name: str, rough: bool = False) -> MeasuredValue:
        attempt = Try(medium, name, rough, self.measure(medium, name, rough))
        if attempt not in self.tries:
            self.tries.append(attempt)
            self.show(len(self.tries), attempt)
        return attempt.found

    def _start(self, goals: list[Goal]) -> Keywords:
        wish, boxes = self.wish, self.boxes
        # With one replica, the medium is the same on any ranks.
        medium = wish.settings(seed=_FIRST_SEED if wish.seed is None else wish.seed, replicas=1)
        if "tortuosity" in wish.wanted:
            medium["connectivity"] = 0.0
            if not isinstance(wish.model, AnalyticModel):
                # Noise shaping, the default at zero alone, would give a medium of another kind.
                medium["start"] = "field"
        if wish.a is not None:
            return medium | {"size": boxes.size_for(wish.a, must_hold=True)}
        is_free = all(goal.setting != "a" for goal in goals)
        goals = [*goals, resolution_for(wish)] if is_free else goals
        by_length, small = goals[-1], boxes.small(wish.size or SIZES[0])
        medium |= {"size": small, "a": by_length.value_at(math.log(0.6 * boxes.ample_a(small)))}
        medium, ends = self._take_turns(goals, medium, _ROUGH_MISS, rough=True)
        # The small box may not hold the answer, so the last step is taken on trust.
        found = ends[by_length]
        a = math.exp(found.x + by_length.step_for(found.y)) if found.y > -math.inf else None
        size = boxes.size_for(a or 0, must_hold=not is_free)
        longest = boxes.ample_a(size) * (1 if is_free or a is None else 2)
        a = max(min(max(a or longest, _SHORTEST_FREE_A * is_free), longest), boxes.shortest_a)
        return medium | {"size": size, "a": by_length.value_at(math.log(a))}

    def _take_turns(
        self, goals: list[Goal], medium: Keywords, tolerance: float, rough: bool
    ) -> tuple[Keywords, dict[Goal, Found]]:
        """Until the latest search for each goal has ended at one and the same medium."""
        ends, settled = {}, 0
        for goal in islice(cycle(goals), _MOST_ROUGH_TURNS if rough else _MOST_TURNS):
            ends[goal] = self._aim(goal, medium, tolerance, rough)
            before, medium = medium, medium | {goal.setting: goal.value_at(ends[goal].x)}
            settled = settled + 1 if medium == before else 1
            if settled == len(goals):
                break
        return medium, ends

    def _aim(self, goal: Goal, medium: Keywords, tolerance: float, rough: bool) -> Found:
        def miss(x: float) -> float:
            changed = medium | {goal.setting: goal.value_at(x)}
            return goal.miss(self.tried(changed, goal.property, rough))

        size = medium["size"]
        longest = self.boxes.ample_a(size) if rough else max(sides_of(size))
        slope = self._slopes.get(goal, goal.slope)
        line = goal.line((self.boxes.shortest_a, longest), slope, tolerance)
        found = search(miss, goal.x_of(medium[goal.setting]), line, tolerance, not rough)
        # A slope over few points may be chance, so it is met halfway.
        self._slopes[goal] = math.sqrt(found.slope * goal.slope)
        return found

    def seed_scatter(self, medium: Keywords, name: str) -> float | None:
        """A property's relative standard deviation; None if some seed's pores are closed.

        It is found in the small box. The variance falls as the number of pores in the box, so it is
        scaled by that.
        """
        small, dimensions = self.boxes.small(medium["size"]), len(sides_of(medium["size"]))
        share = math.prod(sides_of(small)) / math.prod(sides_of(medium["size"]))
        # Lengths shrink only if the small box cannot hold them, and by no more than the box did.
        fitting = self.boxes.ample_a(small) / min(as_list(medium["a"]))
        scale = min(max(fitting, share ** (1 / dimensions)), 1)
        lengths = {key: _scaled(medium[key], scale) for key in LENGTHS if key in medium}
        seeds = ((medium["seed"] + n) % 2**64 for n in range(1, _SEEDS_FOR_SCATTER + 1))
        others = (medium | lengths | {"size": small, "seed": seed} for seed in seeds)
        values: list[Any] = [self.measure(other, name, True).value for other in others]
        if None in values or not any(values):
            return None
        return math.sqrt(share / scale**dimensions) * stdev(values) / fmean(values)

    def refusal(self, name: str) -> OutOfReachError:
        """Why a goal is out of reach: the range that was found, and what would help."""
        wish, tries = self.wish, [t for t in self.tries if t.property == name and not t.rough]
        first, tries = tries[0], [each for each in tries if not each.found.refusal]
        if not tries:
            return OutOfReachError(first.found.refusal)
        box = f"in a box of {box_name(first.medium['size'])} voxels"
        values = [each.found.value for each in tries if each.found.value]
        if not values:
            return OutOfReachError(
                f"the {name} is out of reach: {box}, the pores did not percolate in any try; raise "
                "the porosity" + ", or --connectivity" * ("tortuosity" not in wish.wanted)
            )
        wanted, setting = wish.wanted[name], "connectivity" if name == "tortuosity" else "a"
        turned = span(each.medium[setting] for each in tries)
        closed = "" if len(values) == len(tries) else ", or closed pores"
        if name == "tortuosity":
            cure = f"{'lower' if wanted > max(values) else 'raise'} the porosity"
        elif wanted > max(values):
            # A wavelength limits the pores' size, however long a is.
            cure = f"raise {' and '.join([*map(flag, wish.fixed_lengths), '--size'])}"
            cure += ", or use larger voxels" * (not wish.fixed_lengths)
        else:
            cure = "use smaller voxels"
        goal, found = (amounts(name, each, wish.voxel_size) for each in ([wanted], values))
        return OutOfReachError(
            f"the {name}{' spreadability' * (name == 'excess')} {goal} is out of reach: {box}, "
            f"{setting} = {turned} gave {found}{closed}; {cure}"
        )


def _scaled(lengths: Any, scale: float) -> Any:
    return [scale * each for each in lengths] if isinstance(lengths, tuple) else scale * lengths
