"""When to save and when to stop: by rank 0's clock and any rank's signal, so that all agree."""

from collections.abc import Callable

from hpcmedia.parallel.world import World
from hpcmedia.run.interrupts import WALL_TIME, Interrupts


class Clock:
    """`earlier` is the run's time before this restart. All times are in seconds."""

    def __init__(
        self,
        world: World,
        interrupts: Interrupts,
        walltime: float | None,
        checkpoint_every: float,
        earlier: float = 0.0,
        told_to_stop: Callable[[], str | None] = lambda: None,
    ) -> None:
        self._world, self._interrupts, self._told_to_stop = world, interrupts, told_to_stop
        self._walltime, self._interval = walltime, checkpoint_every
        self._earlier = earlier - interrupts.spent
        self.stop_requested: str | None = None
        self.restart_interval()

    @property
    def seconds(self) -> float:
        """Over all restarts, up to the last tick."""
        return self._earlier + self._now

    def restart_interval(self) -> None:
        self._now = self._saved = self._world.broadcast(self._interrupts.elapsed)

    def tick(self) -> None:
        """After every round. Collective."""
        cause = self._told_to_stop() or self._interrupts.received
        news = self._world.gather_everywhere((self._interrupts.elapsed, cause))
        last_round, self._now = news[0][0] - self._now, news[0][0]
        # Leave room for one more round and the checkpoint.
        late = self._walltime is not None and self._now + 2 * last_round > self._walltime
        signal = next((name for _, name in news if name), None)
        self.stop_requested = signal or (WALL_TIME if late else None)

    def checkpoint_due(self) -> bool:
        return self._now - self._saved >= self._interval
