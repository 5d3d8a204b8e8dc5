"""The layout of results and checkpoints, as docs/format.md describes it.

Each table maps a stored name, which is for ever, to the attribute that holds it today. Settings
are stored under their keywords, which are public, and so for ever too.
"""

import json
from typing import Any

import h5py
import numpy as np

from hpcmedia import __version__
from hpcmedia.core.arrays import Array
from hpcmedia.core.errors import InputError
from hpcmedia.core.grid import Grid
from hpcmedia.io.hdf5 import FORMAT_VERSION, stored_settings, text_attribute
from hpcmedia.io.runs.writing import Contents, Spread
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.ladder import Ladder
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.records.curve import MeasuredCurve
from hpcmedia.records.result import Evaluation, Result, Spectrum
from hpcmedia.records.settings import Settings
from hpcmedia.records.state import Progress, Saved, State


def _same(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


_TARGET = _same("density directional")
_POINTS = _same("q intensity uncertainty slit fit")
_CURVE = _same("q_unit intensity_unit k_per_q scale background")
_HISTORY = _same("start_error error energy temperature acceptance")
_PROGRESS = _same("started best_error best_replica")
_LADDER = _same("gaps fixed holders attempts exchanges headings round_trips")
_SCORES = _same("error paper_energy")
_SPECTRUM = _same("shell modes k target achieved")
_TEMPERING = _same("temperatures energies exchange_rates round_trips")


def _stored(record: Any, table: dict[str, str], folder: str = "") -> dict[str, Any]:
    values = {folder + key: getattr(record, name) for key, name in table.items()}
    return {key: value for key, value in values.items() if value is not None}


def _held(node: Any, table: dict[str, str]) -> dict[str, Any]:
    values = {name: node[key] for key, name in table.items() if key in node}
    return {name: v[()] if isinstance(v, h5py.Dataset) else v for name, v in values.items()}


def contents_of(state: State, kind: str, group: Group) -> Contents:
    """Each rank of a group takes a slab of what the group holds."""
    target, progress, stage, size = state.target, state.progress, state.stage, state.settings.size
    assert stage is not None
    replicas, slab = len(progress.ladder.holders), group.slab(size)
    best = [] if state.best is None else [((slab.start, 0, 0), state.best[slab.start : slab.stop])]
    arrays = _stored(target, _TARGET, "problem/")
    arrays["medium"] = Spread((size,) * 3, np.dtype(np.uint8), list(best))
    for key, name in _HISTORY.items():
        arrays[f"history/{key}"] = np.array(progress.history[name], float).reshape(-1, replicas)
    packed = {replica: np.packbits(medium) for replica, medium in state.media.items()}
    for name, rows in ({"media": packed} | stage.arrays).items():
        arrays[f"state/{name}"] = _by_replica(rows, replicas, group)
    counters = _stored(progress, _PROGRESS) | {"ladder": _stored(progress.ladder, _LADDER)}
    root = {
        "format": kind,
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "settings": json.dumps(vars(state.settings)),
        "seed": np.uint64(state.settings.seed or 0),
        "target": target.name.encode(errors="replace").decode(),
        "notes": json.dumps(state.notes),
        "seconds": progress.seconds,
    }
    own = {
        "progress": json.dumps(counters | {"stage": stage.name, "counters": stage.counters}),
        "defaulted": json.dumps(state.defaulted),
        "start_digest": state.start_digest or "",
    }
    attributes: dict[str, Any] = {
        "/": root,
        "problem": {"voxelised": int(target.voxelised)},
        "state": own,
    }
    if target.curve is not None:
        attributes["curve"] = _stored(target.curve, _CURVE)
        arrays |= _stored(target.curve, _POINTS, "curve/")
    return Contents(attributes, arrays)


def with_result(contents: Contents, result: Result) -> Contents:
    root = contents.attributes["/"] | _stored(result, _SCORES) | {"stopped": result.stopped}
    arrays = contents.arrays | _stored(result.tempering, _TEMPERING, "tempering/")
    arrays |= _stored(result.spectrum, _SPECTRUM, "spectrum/")
    arrays |= _stored(result.beyond, _SPECTRUM, "beyond/")
    return Contents(contents.attributes | {"/": root}, arrays)


def _by_replica(rows: dict[int, Array], replicas: int, group: Group) -> Spread:
    example = next(iter(rows.values()))
    slab, rest = group.slab(len(example)), (0,) * (example.ndim - 1)
    pieces = [
        ((replica, slab.start, *rest), row[None, slab.start : slab.stop])
        for replica, row in rows.items()
    ]
    return Spread((replicas, *example.shape), example.dtype, pieces)


def read_state(file: h5py.File) -> State:
    """All but the voxels, and the stage's arrays."""
    stored = stored_settings(file)
    if stored is None:
        raise InputError(f"{file.filename} is not a result or a checkpoint of hpcmedia")
    settings: Any = Settings(**stored)
    curve = file.get("curve")
    target = BoxTarget(
        text_attribute(file, "target"),
        Grid(settings.size),
        settings.phi,
        settings.kmax,
        voxelised=bool(file["problem"].attrs["voxelised"]),
        curve=curve and MeasuredCurve(**_held(curve, _POINTS), **_held(curve.attrs, _CURVE)),
        **_held(file["problem"], _TARGET),
    )
    counters = json.loads(text_attribute(file["state"], "progress"))
    defaulted = json.loads(text_attribute(file["state"], "defaulted"))
    if file.attrs["format_version"] == 1:
        defaulted += ["start"] * (settings.start == "field")  # then the default for every target
        stage = "annealing" if counters["started"] else "starting field"
        counters |= {"stage": stage, "counters": counters["cycle"]}
    progress = Progress(
        Ladder(**_held(counters["ladder"], _LADDER)),
        seconds=float(file.attrs["seconds"]),
        history={name: list(file["history"][key][()]) for key, name in _HISTORY.items()},
        **_held(counters, _PROGRESS),
    )
    return State(
        settings,
        tuple(defaulted),
        text_attribute(file["state"], "start_digest") or None,
        tuple(json.loads(text_attribute(file, "notes"))),
        target,
        progress,
        stage=Saved(counters["stage"], counters["counters"]),
    )


def read_replicas(file: h5py.File, state: State, replicas: range) -> None:
    """Fill in what `read_state` left out, for these replicas."""
    assert state.stage is not None
    size = state.settings.size
    for name, dataset in file["state"].items():
        state.stage.arrays[name] = {replica: dataset[replica] for replica in replicas}
    for replica, bits in state.stage.arrays.pop("media").items():
        state.media[replica] = np.unpackbits(bits, count=size**3).reshape((size,) * 3)
    if state.progress.best_replica in replicas:
        state.best = read_medium(file)


def read_medium(file: h5py.File) -> Array:
    return file["medium"][()]


def read_evaluation(file: h5py.File) -> tuple[Evaluation | None, str | None]:
    """A result's evaluation, and why its run ended. A checkpoint has neither."""
    if "stopped" not in file.attrs:
        return None, None
    scores = {name: float(value) for name, value in _held(file.attrs, _SCORES).items()}
    inside, beyond = (Spectrum(**_held(file[key], _SPECTRUM)) for key in ("spectrum", "beyond"))
    return Evaluation(**scores, spectrum=inside, beyond=beyond), text_attribute(file, "stopped")
