"""Result files: a run's state, and the verdict on its best medium."""

from dataclasses import fields
from os import PathLike
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Medium
from hpcmedia.io.atomic import replacing
from hpcmedia.io.hdf5 import open_file, text_attribute
from hpcmedia.io.runs.checkpoints import verify_if_checkpoint
from hpcmedia.io.runs.states import read_state
from hpcmedia.io.runs.writing import Contents, to_bytes
from hpcmedia.objectives.spectrum import Spectrum, Verdict, judge
from hpcmedia.records.result import History, Result, Tempering
from hpcmedia.records.state import State

_GROUPS = ("spectrum", "beyond", "tempering")


def load(path: str | PathLike[str]) -> Result:
    """Read a result, or the best medium so far from a checkpoint."""
    verify_if_checkpoint(Path(path))
    with open_file(Path(path)) as file:
        state, medium = read_state(file), file["medium"][()]
        if "stopped" not in file.attrs:
            return result_of(state, medium, judge(state.problem, medium), None)
        inside, beyond = (
            Spectrum(*(file[group][field.name][()] for field in fields(Spectrum)))
            for group in _GROUPS[:2]
        )
        scores = float(file.attrs["error"]), float(file.attrs["paper_energy"])
        verdict = Verdict(*scores, inside, beyond)
        return result_of(state, medium, verdict, text_attribute(file, "stopped"))


def write_result(path: Path, contents: Contents, result: Result) -> None:
    """`contents` is the state, gathered on this rank."""
    verdict = {name: getattr(result, name) for name in ("error", "paper_energy", "stopped")}
    attributes = contents.attributes | {"/": contents.attributes["/"] | verdict}
    arrays = dict(contents.arrays)
    for group in _GROUPS:
        arrays |= {f"{group}/{name}": each for name, each in vars(getattr(result, group)).items()}
    with replacing(path) as temporary:
        temporary.write_bytes(to_bytes(Contents(attributes, arrays)))


def result_of(state: State, medium: Medium, verdict: Verdict, stopped: str | None) -> Result:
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
        **vars(verdict),
        stopped=stopped,
        history=history,
        tempering=tempering,
        settings=state.settings,
        target=state.problem.name,
        notes=state.notes,
        seconds=state.progress.seconds,
        curve=state.curve,
    )
