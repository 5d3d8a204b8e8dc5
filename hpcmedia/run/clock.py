"""When to save and when to stop: by rank 0's clock and any rank's signal, so that all agree."""

from collections.abc import Callable

from hpcmedia.parallel.world import World
from hpcmedia.records.state import State
from hpcmedia.run.interrupts import Interrupts


class Clock:
    def __init__(
        self,
        state: State,
        world: World,
        interrupts: Interrupts,
        told_to_stop: Callable[[], str | None],
    ) -> None:
        self._state, self._world, self._interrupts = state, world, interrupts
        self._told_to_stop = told_to_stop
        self._earlier_legs = state.progress.seconds - interrupts.spent
        self.stop_requested: str | None = None
        self.restart_interval()

    def restart_interval(self) -> None:
        self._now = self._saved = self._world.broadcast(self._interrupts.elapsed)

    def tick(self) -> None:
        cause = self._told_to_stop() or self._interrupts.received
        news = self._world.gather_everywhere((self._interrupts.elapsed, cause))
        last_round, self._now = news[0][0] - self._now, news[0][0]
        self._state.progress.seconds = self._earlier_legs + self._now
        walltime = self._state.settings.walltime
        # Leave room for one more round and the checkpoint.
        late = walltime is not None and self._now + 2 * last_round > float(walltime)
        signal = next((name for _, name in news if name), None)
        self.stop_requested = signal or ("the wall time" if late else None)

    def checkpoint_due(self) -> bool:
        return self._now - self._saved >= (self._state.settings.checkpoint_every or 0)
