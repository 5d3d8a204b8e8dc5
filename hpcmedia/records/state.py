"""Everything that a run needs in order to go on, and so everything that its files hold."""

from dataclasses import dataclass, field

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.objectives.problem import Problem
from hpcmedia.parallel.ladder import Ladder
from hpcmedia.records.curve import MeasuredCurve
from hpcmedia.records.settings import Settings
from hpcmedia.stages.annealing.schedule import Cycle
from hpcmedia.stages.level_cut import Feedback

HISTORY = ("start_error", "error", "energy", "temperature", "acceptance")


@dataclass
class Progress:
    """The same on every rank.

    started: the starting stage is over.
    history: under each name of HISTORY, a row of replicas for each step or round.
    """

    ladder: Ladder
    cycle: Cycle = field(default_factory=Cycle)
    started: bool = False
    best_error: float = 0.0
    best_replica: int = 0
    seconds: float = 0.0
    history: dict[str, list[Floats]] = field(default_factory=lambda: {name: [] for name in HISTORY})

    @property
    def steps(self) -> int:
        return len(self.history["start_error"])

    @property
    def rounds(self) -> int:
        return len(self.history["error"])


@dataclass
class State:
    """settings: with defaults filled in, and arrays and functions replaced by their names.

    defaulted: the settings that the user left open. start_digest: of the medium from --start.
    media, feedback: of this rank's replicas. During the start, a medium is the best cut so far.
    best: the best medium of the run, on the ranks of the replica that reached it.
    """

    settings: Settings
    defaulted: tuple[str, ...]
    start_digest: str | None
    notes: tuple[str, ...]
    problem: Problem
    progress: Progress
    curve: MeasuredCurve | None = None
    media: dict[int, Medium] = field(default_factory=dict)
    feedback: dict[int, Feedback] = field(default_factory=dict)
    best: Medium | None = None
