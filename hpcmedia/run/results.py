"""A run's result: its state, and the evaluation of its best medium."""

from functools import partial
from pathlib import Path
from typing import cast

import numpy as np

from hpcmedia.core.arrays import Medium, Packed
from hpcmedia.core.packing import unpack
from hpcmedia.io.hdf5 import DamagedFileError, open_file
from hpcmedia.io.runs import schema
from hpcmedia.io.runs.checkpoints import verify_if_checkpoint
from hpcmedia.parallel.group import Group
from hpcmedia.records.result import Evaluation, History, Result, Tempering
from hpcmedia.records.settings import Settings
from hpcmedia.records.state import State


def read_result(
    path: Path, settings: Settings | None = None, stopped: str | None = None, lazy: bool = False
) -> Result:
    """`settings` and `stopped` take the place of the stored ones."""
    verify_if_checkpoint(path)
    with open_file(path) as file:
        state = schema.read_state(file)
        best = schema.read_best(file, state, range(state.settings.size))
        evaluation, stored_stopped = schema.read_evaluation(file)
    check_count(path, state, best)
    if evaluation is None:
        from hpcmedia.objectives.evaluation import evaluate
        from hpcmedia.stages.replicas import Replicas

        evaluation = evaluate(Replicas(state).objective, best, Group())
    state.settings = settings or state.settings
    return result_of(state, best, evaluation, stopped or stored_stopped, lazy)


def check_count(path: Path, state: State, best: Packed | None) -> None:
    if best is not None and int(np.bitwise_count(best).sum()) != state.target.ones:
        raise DamagedFileError(f"{path} was altered: its medium does not have its settings' φ")


def _unpacked(best: Packed, side: int | None = None) -> Medium:
    corner = best[:side, :side]
    return unpack(corner, len(corner))


def result_of(
    state: State, best: Packed, evaluation: Evaluation, stopped: str | None, lazy: bool
) -> Result:
    """`lazy` leaves the medium packed until it is wanted."""
    ladder = state.progress.ladder
    history = History(
        **{
            name: np.array(rows, float).reshape(-1, len(ladder.holders))
            for name, rows in state.progress.history.items()
        }
    )
    rungs = np.argsort(history.temperature[-1:].ravel(), kind="stable")
    tried = np.array(ladder.attempts, float)
    tempering = Tempering(
        history.temperature[-1:].ravel()[rungs],
        history.energy[-1:].ravel()[rungs],
        np.array(ladder.exchanges) / np.where(tried > 0, tried, np.nan),
        np.array(ladder.round_trips),
    )
    return Result(
        cast(Medium, partial(_unpacked, best)) if lazy else _unpacked(best),
        **vars(evaluation),
        stopped=stopped,
        history=history,
        tempering=tempering,
        settings=state.settings,
        target=state.target.name,
        notes=state.notes,
        seconds=state.progress.seconds,
        curve=state.target.curve,
    )
