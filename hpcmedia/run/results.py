"""A run's result: its state, and the evaluation of its best medium."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np

from hpcmedia.core.arrays import Array, Medium, Packed
from hpcmedia.core.labels import narrowest
from hpcmedia.core.packing import count_ones, unpack
from hpcmedia.io.hdf5 import DamagedFileError, open_file
from hpcmedia.io.runs import schema
from hpcmedia.io.runs.checkpoints import verify_if_checkpoint
from hpcmedia.parallel.group import Group
from hpcmedia.records.result import Evaluation, History, Result, Tempering
from hpcmedia.records.state import State

# From the longest side of a part at the origin, or None for the whole box, to its voxels.
Voxels = Callable[..., Medium]


def read_result(path: Path, lazy: bool = False) -> Result:
    verify_if_checkpoint(path)
    with open_file(path) as file:
        state = schema.read_state(file)
        best = schema.read_best(file, range(state.planes))
        kept = schema.read_indices(file, range(state.planes)) if state.labels else best
        evaluation, stopped = schema.read_evaluation(file)
    check_count(path, state, count_ones(best))
    if evaluation is None:
        from hpcmedia.objectives.evaluation import evaluate
        from hpcmedia.stages.replicas import Replicas

        evaluation = evaluate(Replicas(state).objective, best, Group())
    return result_of(state, in_memory(kept, state), evaluation, stopped, lazy)


def check_count(path: Path, state: State, ones: int) -> None:
    if ones != state.target.ones:
        raise DamagedFileError(f"{path} was altered: its medium does not have its settings' φ")


def in_memory(kept: Array, state: State) -> Voxels:
    """`kept` is the whole best medium: its indices if the run has labels, and otherwise packed."""
    kept = kept.reshape(*state.target.grid.medium_shape[:-1], -1)
    if state.labels:
        return partial(_labelled, kept, narrowest(state.labels))
    return partial(_unpacked, kept, state.target.grid.shape[2])


def in_file(path: Path) -> Voxels:
    return partial(_stored, path.absolute())


def _unpacked(best: Packed, columns: int, side: int | None = None) -> Medium:
    return unpack(best[(slice(side),) * (best.ndim - 1)], min(columns, side or columns))


def _labelled(indices: Medium, values: Array, side: int | None = None) -> Array:
    return values[indices[(slice(side),) * indices.ndim]]


def _stored(path: Path, side: int | None = None) -> Medium:
    with open_file(path) as file:
        return file["medium"][(slice(side),) * file["medium"].ndim]


def result_of(
    state: State, voxels: Voxels, evaluation: Evaluation, stopped: str | None, lazy: bool
) -> Result:
    """`lazy` leaves the medium where it is until it is wanted."""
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
        cast(Medium, voxels) if lazy else voxels(),
        **vars(evaluation),
        stopped=stopped,
        history=history,
        tempering=tempering,
        settings=state.settings,
        target=state.target.name,
        notes=state.notes,
        seconds=state.progress.seconds,
        curve=state.target.curve,
        labels=state.labels,
    )
