"""Everything that a run needs in order to go on, and so everything that its files hold."""

from dataclasses import dataclass, field
from typing import Any

from hpcmedia.core.arrays import Array, Floats, Medium, Packed
from hpcmedia.parallel.ladder import Ladder
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.records.settings import Settings

HISTORY = ("start_error", "error", "energy", "temperature", "acceptance")
# Files keep a stage's name, which may mean little to a user.
_SHOWN = {"starting field": "first medium"}


@dataclass
class Progress:
    """The same on every rank.

    started: annealing has taken the start over.
    history: under each name of HISTORY, a row of replicas for each step or round.
    """

    ladder: Ladder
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


@dataclass(frozen=True)
class Saved:
    """A stage's own state, under the names that it has in a file.

    counters: plain values, the same on every rank. arrays: by name, then by this rank's replicas.
    divided: the arrays of which each rank of a group has only its slab, with their whole length.
    """

    name: str
    counters: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, dict[int, Array]] = field(default_factory=dict)
    divided: dict[str, int] = field(default_factory=dict)


@dataclass
class State:
    """settings: with defaults filled in, and arrays and functions replaced by their names.

    defaulted: the settings that the user left open. start_digest: of the medium from --start.
    media: of this rank's replicas. stage: the one at work, as it was last saved.
    best: the best medium of the run, on the ranks of the replica that reached it.
    indices: beside `best`, each of its voxels' place in `labels`, if the run has any. All other
        media then hold two phases: the first label, and the rest as phase 1.
    Of each medium, a rank holds only its slab along z.
    """

    settings: Settings
    defaulted: tuple[str, ...]
    start_digest: str | None
    notes: tuple[str, ...]
    target: BoxTarget
    progress: Progress
    media: dict[int, Packed] = field(default_factory=dict)
    stage: Saved | None = None
    best: Packed | None = None
    indices: Medium | None = None

    @property
    def labels(self) -> tuple[float, ...]:
        """The scan's own values, if its twin keeps more than two."""
        return self.target.structure.labels if self.target.structure else ()

    @property
    def planes(self) -> int:
        """Of a medium, along z."""
        return self.target.grid.shape[0]

    def position(self, stage: str | None = None) -> str:
        if self.progress.started:
            return f"round {self.progress.rounds or '0 (before annealing)'}"
        stage = stage or (self.stage.name if self.stage else "the start")
        return f"{_SHOWN.get(stage, stage)}, step {self.progress.steps}"
