"""Non-reversible parallel tempering: even and odd pairs of rungs take turns to exchange.

Replicas exchange temperatures, so no voxels move. Every rank holds the whole ladder and takes
the same decisions from the same random numbers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Floats

# On small stealthy boxes that freeze into a glass, this rate left less error than 0.4 did.
_WANTED_RATE = 0.23
# Limits on the tuning, as logarithms of temperature ratios: the whole ladder, and one gap. A wider
# ladder would leave reheating no range, and that is what helps where there is no glass.
_WIDEST_LADDER, _NARROWEST_GAP = math.log(4), 1e-4


@dataclass
class Ladder:
    """Rung 0 is the coldest.

    gaps: ln(T[i + 1]/T[i]), tuned unless `fixed`. holders: the replica on each rung.
    attempts, exchanges: by gap. round_trips: by replica, from coldest to hottest and back.
    headings: by replica; 1 since it last was coldest, −1 once it has then been hottest.
    """

    gaps: list[float]
    fixed: bool
    holders: list[int]
    attempts: list[int]
    exchanges: list[int]
    headings: list[int]
    round_trips: list[int]

    @classmethod
    def new(cls, replicas: int, given: Sequence[float] | None, freedoms: int) -> "Ladder":
        """`freedoms` counts the energy's terms, whose fluctuations fall as its square root."""
        pairs = replicas - 1
        gap = min(2 / math.sqrt(freedoms), _WIDEST_LADDER / max(pairs, 1))
        gaps = [gap] * pairs if given is None else np.diff(np.log(given)).tolist()
        counters = [0] * pairs, [0] * pairs, [1] + [0] * pairs, [0] * replicas
        return cls(gaps, given is not None, list(range(replicas)), *counters)

    def ratios(self) -> Floats:
        """Each rung's temperature over the coldest's."""
        return np.exp(np.cumsum([0.0, *self.gaps]))

    def temperatures(self, coldest: float) -> Floats:
        """By replica."""
        return coldest * self.ratios()[np.argsort(self.holders)]

    def exchange(
        self, energies: Floats, temperatures: Floats, round_: int, random: np.random.Generator
    ) -> None:
        """`energies` and `temperatures` are by replica."""
        if not self.gaps or temperatures.min() < 1e-300:
            return
        for rung in range(round_ % 2, len(self.gaps), 2):
            cold, hot = self.holders[rung : rung + 2]
            beta = 1 / float(temperatures[cold]) - 1 / float(temperatures[hot])
            chance = math.exp(min(beta * float(energies[cold] - energies[hot]), 0))
            self.attempts[rung] += 1
            if random.random() < chance:
                self.exchanges[rung] += 1
                self.holders[rung : rung + 2] = hot, cold
            if not self.fixed:
                self._tune(rung, chance)
        coldest, hottest = self.holders[0], self.holders[-1]
        self.round_trips[coldest] += self.headings[coldest] == -1
        self.headings[coldest] = 1
        self.headings[hottest] = -abs(self.headings[hottest])

    def _tune(self, rung: int, chance: float) -> None:
        """Widen a gap that is crossed too often, by ever smaller steps, towards equal rejection."""
        step = (chance - _WANTED_RATE) / math.sqrt(self.attempts[rung] + 3)
        self.gaps[rung] = max(self.gaps[rung] * math.exp(step), _NARROWEST_GAP)
        if (width := sum(self.gaps)) > _WIDEST_LADDER:
            self.gaps = [gap * _WIDEST_LADDER / width for gap in self.gaps]
