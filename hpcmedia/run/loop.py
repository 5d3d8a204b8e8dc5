"""The loop. A serial run is the same loop on a world of one rank."""

from collections.abc import Callable

from hpcmedia.run.clock import Clock
from hpcmedia.stages.stage import Stage


def run(
    stages: list[Stage],
    clock: Clock,
    report: Callable[[Stage], None],
    checkpoint: Callable[[Stage], object],
) -> tuple[Stage, str | None]:
    """Return the last stage that was at work, and what stopped the run before its end, if any."""
    for stage in stages:
        while not stage.finished():
            stage.advance()
            stage.exchange()
            stage.cool()
            clock.tick()
            stage.progress.seconds = clock.seconds
            report(stage)
            if stages[-1].finished():
                break
            if clock.stop_requested:
                return stage, clock.stop_requested
            if clock.checkpoint_due():
                checkpoint(stage)
                clock.restart_interval()
    return stages[-1], None
