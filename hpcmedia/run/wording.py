"""How a run is described as it begins, as it goes on, and when it has ended."""

from typing import TYPE_CHECKING

import numpy as np

from hpcmedia.core.units import format_length, shortest_side
from hpcmedia.core.wording import span
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.records.result import Result
from hpcmedia.records.settings import Settings, grid_of
from hpcmedia.records.state import State

if TYPE_CHECKING:
    from hpcmedia.stages.stage import Stage


def of_target(state: State) -> str:
    settings, voxel = state.settings, shortest_side(state.settings.voxel_size)
    box = f"{grid_of(settings)} voxels" + (f" of {format_length(voxel)}" if voxel else "")
    phi = "" if state.labels else f"φ = {state.target.phi:.6g}, "
    return f"{state.target.name}; {phi}{box}, seed {settings.seed}"


def of_constraints(target: BoxTarget) -> str:
    modes = target.modes
    return f"{modes.count} modes in {modes.shell_count} shells up to K* = {target.kmax:.4g}"


def aims_at_error(settings: Settings, rounds: int) -> bool:
    """A twin is judged by its likeness to the scan, unless it is annealed as well."""
    return settings.match != "structure" or settings.tol is not None or rounds > 0


def of_progress(state: State, stage: "Stage") -> str:
    if stage.share_done() is None and aims_at_error(state.settings, state.progress.rounds):
        return f"{state.position(stage.describe())}, error {state.progress.best_error:.3g}"
    return stage.describe()


def share_done(state: State) -> float:
    """The nearer end: the cap on rounds, or the tolerance on a logarithmic scale."""
    settings, progress = state.settings, state.progress
    first = float(np.min(progress.history["start_error"][:1], initial=1))
    # With no tolerance, the end is not known: draw nearer with every step.
    done = progress.rounds or progress.steps * (settings.match == "structure")
    share = done / (settings.rounds or done + 30)
    if settings.tol and first > settings.tol and progress.best_error > 0:
        falls = float(np.log(first / progress.best_error) / np.log(first / settings.tol))
        share = max(share, falls) if settings.rounds else falls
    return share


def of_status(settings: Settings, stopped: str | None, error: float) -> str:
    """For `info`. Files call any run "stalled" that had no more to gain, even a faithful twin."""
    if stopped == "stalled" and settings.target_image is not None:
        is_above = settings.tol is not None and error > settings.tol
        return "finished (above the tolerance)" if is_above else "finished"
    return f"finished ({stopped})" if stopped else "not finished"


def of_ending(result: Result) -> str:
    rounds, time = len(result.history.error), f"after {result.seconds:.1f} s"
    if not aims_at_error(result.settings, rounds):
        return f"finished the twin {time}"
    ending = "finished" if result.converged else "could get no closer"
    if result.stopped == "tolerance":
        ending = "reached the tolerance"
    elif result.stopped == "rounds":
        ending = "used all its rounds"
    annealed = f" and {rounds} round{'s' * (rounds > 1)} of annealing" * (rounds > 0)
    return f"{ending} {time}{annealed}: error {result.error:.3g}"


def of_tempering(result: Result) -> list[str]:
    rates, trips = result.tempering.exchange_rates, result.tempering.round_trips.sum()
    if not np.isfinite(rates).any():
        return []
    rate = span(rates[np.isfinite(rates)], ".2f")
    return [f"tempering: an exchange rate of {rate}, and {trips} round trip{'s' * int(trips != 1)}"]


def of_limit(result: Result, chose_kmax: bool) -> str:
    """What kept a run above its tolerance, and what to change, but never a K* that it chose."""
    if result.stopped == "rounds":
        return "it ran out of rounds; `hpcmedia resume` with a higher --rounds goes on"
    more = "`hpcmedia resume` with --rounds keeps trying"
    if result.curve is not None or result.settings.target_image is not None:
        more += ", and giving it a --tol lets it come closer by roughening the surface"
    target, achieved = result.spectrum.target, result.spectrum.achieved
    cure = "raise --size" if chose_kmax else "lower --kmax"
    if not target.any():
        return f"the smallest moves of voxels are too coarse; a larger --a goes deeper; {more}"
    if result.settings.match == "modes":
        return f"whole voxels cannot set single modes more finely; {cure}; {more}"
    if result.settings.weights == "paper":
        return "the paper's energy is ruled by the lowest shells; --weights balanced goes deeper"
    misses = achieved[target > 0] / target[target > 0] - 1
    if np.mean(misses < 0) > 0.8 and len(misses) > 4:
        return (
            "the target leaves too little variance above K* for the medium's interfaces, so the "
            f"spectrum is {-100 * misses.mean():.2g} % low on average; {cure}"
        )
    if np.mean(misses > 0) > 0.8 and len(misses) > 4:
        return (
            "the target leaves more variance above K* than a medium can put there, so the spectrum "
            f"is {100 * misses.mean():.2g} % high on average; raise --size, or check its scale"
        )
    return f"in so small a box, swapping two voxels changes it by as much; raise --size; {more}"
