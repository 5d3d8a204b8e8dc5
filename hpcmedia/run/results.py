"""A run's result: its state, and the evaluation of its best medium."""

from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Medium
from hpcmedia.io.hdf5 import open_file
from hpcmedia.io.runs import schema
from hpcmedia.io.runs.checkpoints import verify_if_checkpoint
from hpcmedia.objectives.evaluation import evaluate
from hpcmedia.records.result import Evaluation, History, Result, Tempering
from hpcmedia.records.state import State
from hpcmedia.stages.replicas import Replicas


def read_result(path: Path) -> Result:
    verify_if_checkpoint(path)
    with open_file(path) as file:
        state, medium = schema.read_state(file), schema.read_medium(file)
        evaluation, stopped = schema.read_evaluation(file)
    evaluation = evaluation or evaluate(Replicas(state).objective, medium)
    return result_of(state, medium, evaluation, stopped)


def result_of(state: State, medium: Medium, evaluation: Evaluation, stopped: str | None) -> Result:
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
        medium,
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
