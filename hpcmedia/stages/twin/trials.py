"""What both ways to a twin share: each replica makes a few trials, and keeps its best."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from hpcmedia.core.arrays import Packed
from hpcmedia.objectives.assessment import assess
from hpcmedia.records.state import Saved
from hpcmedia.stages.replicas import Replicas
from hpcmedia.stages.stage import Stage


@dataclass
class Search:
    """One replica's. standing: the worst miss of its best trial. verdict: notes on that trial."""

    trials: list[Any] = field(default_factory=list)
    verdict: list[str] = field(default_factory=list)
    standing: float = np.inf
    over: bool = False


class Trials(Stage):
    """Ranks that share a replica all do its whole work.

    A replica's medium is that of its best trial; until the first one ends, it is a first cut.
    A subclass keeps its large tables in the cached property `_method`, which is freed at the end.
    """

    # The attributes of a search that a checkpoint holds. Their names there are for ever.
    _stored: ClassVar[tuple[str, ...]]

    def __init__(self, replicas: Replicas) -> None:
        super().__init__(replicas)
        structure = self.objective.target.structure
        assert structure is not None
        self._structure = structure
        self._searches: list[Any] = [Search() for _ in self.progress.ladder.holders]
        self._arrays: dict[str, dict[int, Any]] = {}

    @abstractmethod
    def _step(self, replica: int) -> bool:
        """One round of a search that is not over. Return whether its medium has changed."""

    def _hand_over(self, replica: int) -> None:
        """Give the state what it needs of the best replica, beside its medium."""

    def finished(self) -> bool:
        return all(search.over for search in self._searches)

    def describe(self) -> str:
        return f"twin, trial {max(len(search.trials) for search in self._searches) + 1}"

    def advance(self) -> None:
        replicas, history = self.replicas, self.progress.history["start_error"]
        state, rows = replicas.state, {}
        for replica in replicas.own:
            if not self._searches[replica].over and self._step(replica):
                rows[replica] = [assess(self.objective, state.media[replica], replicas.group).error]
            else:
                rows[replica] = [float(history[-1][replica])]
        (errors,) = replicas.collect(rows)
        history.append(errors)
        own = {replica: self._searches[replica] for replica in replicas.own}
        for part in replicas.world.gather_everywhere(own):
            for replica, search in part.items():
                self._searches[replica] = search
        best = int(np.argmin([search.standing for search in self._searches]))
        replicas.keep_best(errors, first=True, replica=best)
        self._hand_over(best)
        if self.finished():
            state.notes += tuple(self._searches[best].verdict)
            self._arrays.clear()
            vars(self).pop("_method", None)

    def save(self) -> Saved:
        searches = [{key: getattr(each, key) for key in self._stored} for each in self._searches]
        return Saved(self.name, {"searches": searches}, self._arrays)

    def restore(self, saved: Saved) -> None:
        for search, stored in zip(self._searches, saved.counters["searches"], strict=True):
            vars(search).update({key: stored[key] for key in self._stored})
        self._arrays = saved.arrays

    def _keep(self, replica: int, voxels: Packed) -> None:
        self.replicas.state.media[replica] = voxels[self.replicas.group.slab(len(voxels))]
