"""A run's state as the contents of a file, and back. docs/format.md describes the layout."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcmedia import __version__
from hpcmedia.core.errors import InputError
from hpcmedia.core.grid import Grid
from hpcmedia.io.hdf5 import FORMAT_VERSION, open_file, stored_settings, text_attribute
from hpcmedia.io.runs.curve import curve_contents, stored_curve
from hpcmedia.io.runs.writing import Contents, Spread
from hpcmedia.objectives.problem import Problem
from hpcmedia.parallel.ladder import Ladder
from hpcmedia.parallel.team import Team
from hpcmedia.records.settings import Settings
from hpcmedia.records.state import HISTORY, Progress, State
from hpcmedia.stages.annealing.schedule import Cycle
from hpcmedia.stages.level_cut import Feedback

_FEEDBACK = [field.name for field in fields(Feedback)]


def contents_of(state: State, kind: str, team: Team) -> Contents:
    """Each rank of a team takes a slab of what the team holds."""
    problem, progress, size = state.problem, state.progress, state.problem.size
    replicas = len(progress.ladder.holders)
    slab = team.slab(size)
    best = [] if state.best is None else [((slab.start, 0, 0), state.best[slab.start : slab.stop])]
    arrays: dict[str, Any] = {
        "medium": Spread((size,) * 3, np.dtype(np.uint8), list(best)),
        "problem/density": problem.density,
    }
    if problem.directional is not None:
        arrays["problem/directional"] = problem.directional
    for name, rows in progress.history.items():
        arrays[f"history/{name}"] = np.array(rows, float).reshape(-1, replicas)
    packed = {replica: np.packbits(medium) for replica, medium in state.media.items()}
    arrays["state/media"] = _by_replica(packed, replicas, team)
    for name in _FEEDBACK if state.feedback else ():
        own = {replica: getattr(each, name) for replica, each in state.feedback.items()}
        arrays[f"state/{name}"] = _by_replica(own, replicas, team)
    counters = {name: value for name, value in vars(progress).items() if name != "history"}
    of_curve, curve_arrays = curve_contents(state.curve)
    return Contents(
        {
            **of_curve,
            "/": {
                "format": kind,
                "format_version": FORMAT_VERSION,
                "program_version": __version__,
                "settings": json.dumps(asdict(state.settings)),
                "seed": np.uint64(state.settings.seed or 0),
                "target": problem.name.encode(errors="replace").decode(),
                "notes": json.dumps(state.notes),
                "seconds": counters.pop("seconds"),
            },
            "problem": {"voxelised": int(problem.voxelised)},
            "state": {
                "progress": json.dumps(counters, default=asdict),
                "defaulted": json.dumps(state.defaulted),
                "start_digest": state.start_digest or "",
            },
        },
        arrays | curve_arrays,
    )


def _by_replica(rows: dict[int, NDArray[Any]], replicas: int, team: Team) -> Spread:
    example = next(iter(rows.values()))
    slab, rest = team.slab(len(example)), (0,) * (example.ndim - 1)
    pieces = [
        ((replica, slab.start, *rest), row[None, slab.start : slab.stop])
        for replica, row in rows.items()
    ]
    return Spread((replicas, *example.shape), example.dtype, pieces)


def read_state(file: h5py.File) -> State:
    """All but the voxels."""
    stored = stored_settings(file)
    if stored is None:
        raise InputError(f"{file.filename} is not a result or a checkpoint of hpcmedia")
    settings = Settings(**stored)
    assert settings.phi is not None and settings.kmax is not None
    problem = Problem(
        text_attribute(file, "target"),
        Grid(settings.size),
        settings.phi,
        settings.kmax,
        file["problem/density"][()],
        bool(file["problem"].attrs["voxelised"]),
        file["problem/directional"][()] if "directional" in file["problem"] else None,
        per_mode=settings.match == "modes",
        balanced=settings.weights == "balanced",
    )
    counters = json.loads(text_attribute(file["state"], "progress"))
    counters |= {"ladder": Ladder(**counters["ladder"]), "cycle": Cycle(**counters["cycle"])}
    history = {name: list(file[f"history/{name}"][()]) for name in HISTORY}
    return State(
        settings,
        tuple(json.loads(text_attribute(file["state"], "defaulted"))),
        text_attribute(file["state"], "start_digest") or None,
        tuple(json.loads(text_attribute(file, "notes"))),
        problem,
        Progress(**counters, seconds=float(file.attrs["seconds"]), history=history),
        stored_curve(file),
    )


def read_voxels(path: Path, state: State, replicas: range) -> None:
    """Fill in the state for these replicas."""
    shape = (state.problem.size,) * 3
    with open_file(path) as file:
        stored = file["state"]
        for replica in replicas:
            bits = np.unpackbits(stored["media"][replica], count=state.problem.size**3)
            state.media[replica] = bits.reshape(shape)
            if _FEEDBACK[0] in stored:
                state.feedback[replica] = Feedback(*(stored[name][replica] for name in _FEEDBACK))
        if state.progress.best_replica in replicas:
            state.best = file["medium"][()]


def read_summary(path: Path) -> tuple[State, dict[str, Any]]:
    """The state without its voxels, and the file's own attributes."""
    with open_file(path) as file:
        return read_state(file), dict(file.attrs)
