"""The loop. A serial run is the same loop on a world of one rank."""

from collections.abc import Callable

from hpcmedia.parallel.world import World
from hpcmedia.records.state import State
from hpcmedia.run.interrupts import Interrupts
from hpcmedia.run.replicas import Replicas
from hpcmedia.run.report import Report
from hpcmedia.stages.annealing.schedule import Schedule


def run(
    state: State,
    replicas: Replicas,
    world: World,
    interrupts: Interrupts,
    report: Report,
    checkpoint: Callable[[], None],
) -> str | None:
    """Advance until the run is finished, or return what stopped it before."""
    settings, earlier_seconds = state.settings, state.progress.seconds
    now = saved = world.broadcast(interrupts.elapsed)
    while not finished(state, replicas.schedule):
        replicas.advance()
        # Rank 0's clock and any rank's signal, so that all ranks decide alike.
        news = world.gather_everywhere((interrupts.elapsed, interrupts.received))
        last_step, now = news[0][0] - now, news[0][0]
        state.progress.seconds = earlier_seconds + now
        report.progress(state)
        if finished(state, replicas.schedule):
            break
        if received := next((name for _, name in news if name), None):
            return received
        # Leave room for one more step and the checkpoint.
        if settings.walltime is not None and now + 2 * last_step > float(settings.walltime):
            return "the wall time"
        if now - saved >= (settings.checkpoint_every or 0):
            checkpoint()
            now = saved = world.broadcast(interrupts.elapsed)
    return None


def finished(state: State, schedule: Schedule) -> str | None:
    """Why the run is over: "tolerance", "rounds" or "stalled"."""
    tol, rounds, progress = state.settings.tol, state.settings.rounds, state.progress
    if not progress.started:
        return None
    if tol is not None and progress.best_error <= tol:
        return "tolerance"
    if rounds is not None and progress.rounds >= rounds:
        return "rounds"
    if tol is None:
        return "stalled" if schedule.stalled(progress.cycle) else None
    return "stalled" if rounds is None and schedule.hopeless(progress.cycle, tol) else None
