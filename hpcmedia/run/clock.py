"""When to save and when to stop: by rank 0's clock and any rank's signal, so that all agree."""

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
        earlier: float,
    ) -> None:
        self._world, self._interrupts = world, interrupts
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

    def tick(self, reserve: float = 0.0) -> None:
        """After every round. It keeps at least `reserve` clear of the wall time. Collective."""
        news = self._world.gather_everywhere((self._interrupts.elapsed, self._interrupts.cause()))
        last_round, self._now = news[0][0] - self._now, news[0][0]
        # Leave room for one more round and the checkpoint.
        end = self._now + max(2 * last_round, reserve)
        late = self._walltime is not None and end > self._walltime
        signal = next((name for _, name in news if name), None)
        self.stop_requested = signal or (WALL_TIME if late else None)

    def checkpoint_due(self) -> bool:
        return self._now - self._saved >= self._interval
