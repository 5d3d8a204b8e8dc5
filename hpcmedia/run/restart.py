"""The state that a run opens with: a new one, or the one that its output was left in."""

import contextlib
import hashlib
import secrets
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Medium
from hpcmedia.core.errors import InputError
from hpcmedia.core.options import flag
from hpcmedia.io.atomic import check_not_input
from hpcmedia.io.hdf5 import DamagedFileError, open_file
from hpcmedia.io.runs.checkpoints import Checkpoints
from hpcmedia.io.runs.schema import read_state
from hpcmedia.objectives.objective import Objective, objective_for
from hpcmedia.parallel.ladder import Ladder
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.records.settings import (
    DEFAULT_CHECKPOINT_INTERVAL,
    LIMITS,
    STARTS,
    Settings,
    kind_of,
    models_of,
)
from hpcmedia.records.state import Progress, State
from hpcmedia.stages.plan import start_for
from hpcmedia.targets.budget import check_budget
from hpcmedia.targets.building import build_target, function_name

# Left open, these take the stored value, so that a drawn seed or a new rank count is no obstacle.
_ADOPTED = ("seed", "replicas")
_SOURCES = ("target", "target_vector", "target_scattering", "target_image")


@dataclass(frozen=True)
class Opening:
    """`source` is the file that holds the state's voxels; `start`, the medium from --start."""

    state: State
    source: Path | None = None
    start: Medium | None = None


def open_for_construct(
    settings: Settings, output: Path | None, force: bool, ranks: int, warn: Callable[[str], None]
) -> Opening:
    if output is None:
        return _new(settings, ranks)
    for name in (*_SOURCES, "start"):
        if isinstance(path := getattr(settings, name), str):
            check_not_input(output, Path(path.split(":/")[0]))
    try:
        source = Checkpoints(output).find(warn)
        if source is None and output.exists() and not force:
            source = output
        if source is not None:
            return Opening(_continued(source, settings), source)
    except InputError as error:
        if not force:
            if isinstance(error, DamagedFileError | _Different):
                raise InputError(f"{error}; choose another output, or give --force") from None
            raise
    return _new(settings, ranks)


def open_for_resume(output: Path, limits: dict[str, Any], warn: Callable[[str], None]) -> Opening:
    source = Checkpoints(output).find(warn) or output
    if not source.exists():
        raise InputError(f"nothing to resume: there is no {output}, and no checkpoint beside it")
    with open_file(source) as file:
        state = read_state(file)
    given = {name: value for name, value in limits.items() if value is not None}
    state.settings = replace(state.settings, **{"walltime": None} | given)
    return Opening(state, source)


class _Different(InputError):
    """The file belongs to another run."""


def _new(settings: Settings, ranks: int) -> Opening:
    target, source = build_target(settings)
    objective = objective_for(target, settings.match, settings.weights)
    notes = (
        *(source.notes if source else ()),
        *check_budget(target, bool(models_of(settings))),
        *objective.notes(),
    )
    start = _read_start(settings)
    if start is not None:
        _check_start(settings, start, target)
    replicas = len(settings.ladder) if settings.ladder else settings.replicas or ranks
    filled = {
        "phi": target.phi,
        "kmax": target.kmax,
        "match": objective.terms.name,
        "voxel_size": settings.voxel_size or (source and source.voxel_size),
        "start": start_for(settings, target.phi),
        "replicas": replicas,
        "seed": secrets.randbits(53) if settings.seed is None else settings.seed,
    }
    defaulted = tuple(name for name in filled if getattr(settings, name) is None)
    stored = replace(settings, **filled | _described(settings) | _limits(settings, objective))
    progress = Progress(Ladder.new(replicas, settings.ladder, objective.freedoms))
    # A copy without its tables, which are quicker to rebuild than to send to every rank.
    state = State(stored, defaulted, _digest(start), notes, replace(target), progress)
    return Opening(state, start=start)


def _limits(settings: Settings, objective: Objective) -> dict[str, Any]:
    limits = {name: getattr(settings, name) for name in LIMITS}
    if settings.tol is None:
        limits["tol"] = objective.default_tolerance
    if settings.checkpoint_every is None:
        limits["checkpoint_every"] = DEFAULT_CHECKPOINT_INTERVAL
    return limits


def _described(settings: Settings) -> dict[str, Any]:
    """Text in place of arrays and functions. The target keeps what they said."""
    sources = {name: getattr(settings, name) for name in _SOURCES}
    return {
        name: f"<function {function_name(source)}>" if callable(source) else "<array>"
        for name, source in sources.items()
        if not isinstance(source, str | None)
    }


def _read_start(settings: Settings) -> Medium | None:
    if settings.start is None or settings.start in STARTS:
        return None
    from hpcmedia.io.images.samples import read_sample

    if not Path(settings.start).exists():
        raise InputError(
            f"--start takes {', '.join(STARTS)} or a file; there is no {settings.start}"
        )
    return read_sample(Path(settings.start)).medium


def _check_start(settings: Settings, start: Medium, target: BoxTarget) -> None:
    if start.shape != (target.grid.size,) * 3:
        raise InputError(
            f"--start {settings.start} has shape {start.shape}, but --size is {target.grid.size}"
        )
    if (ones := np.count_nonzero(start)) != target.ones:
        raise InputError(
            f"--start {settings.start} has φ = {ones / start.size:.10g}, not {target.phi:.10g}, "
            "and swaps cannot change that"
        )


def _digest(medium: Medium | None) -> str | None:
    return None if medium is None else hashlib.sha256(np.packbits(medium).data).hexdigest()


def _continued(source: Path, settings: Settings) -> State:
    """The stored state under the new limits, if it is the same run."""
    with open_file(source) as file:
        try:
            state = read_state(file)
        except InputError as error:
            raise _Different(str(error)) from None
    differences = _setting_differences(state, settings) or _content_differences(state, settings)
    if differences:
        raise _Different(f"{source} belongs to another run: {'; '.join(differences)}")
    objective = objective_for(replace(state.target), state.settings.match, state.settings.weights)
    state.settings = replace(state.settings, **_limits(settings, objective))
    return state


def _setting_differences(state: State, settings: Settings) -> list[str]:
    differences = []
    for name in (field.name for field in fields(Settings) if field.name not in LIMITS):
        here, there = getattr(settings, name), getattr(state.settings, name)
        if here is None and (name in _ADOPTED or name in state.defaulted):
            continue
        # A stealthy K* follows from a.
        if name == "kmax" and settings.model == "stealthy":
            continue
        if (here is None) != (there is None) and _default(name, settings) == (
            there if here is None else here
        ):
            continue
        # Files are compared by what they hold.
        if name in _SOURCES and here is not None and there is not None:
            continue
        if name == "start" and not {here, there} & {None, *STARTS}:
            continue
        here = _described(settings).get(name, here)
        if here != there:
            there, here = ("not given" if value is None else value for value in (there, here))
            differences.append(f"{flag(name)} is {there} there and {here} here")
    return differences


def _default(name: str, settings: Settings) -> Any:
    """What leaving a setting out comes to: spelling out a default makes no other run."""
    if name in ("phi", "kmax", "match", "voxel_size", "start"):
        with contextlib.suppress(InputError):
            return getattr(_new(replace(settings, **{name: None}), 1).state.settings, name)
    return {"target_kind": "spectrum", "stage_length": 1}.get(name)


def _content_differences(state: State, settings: Settings) -> list[str]:
    """A file that is gone, but has the stored name, is taken to have held the same."""

    def is_gone(name: str) -> bool:
        here = getattr(settings, name)
        same_name = isinstance(here, str) and here == getattr(state.settings, name)
        return same_name and not Path(here.split(":/")[0]).exists()

    differences = []
    kind = kind_of(settings)
    if kind == "target_scattering" and not is_gone(kind):
        from hpcmedia.targets.scattering import is_same_curve

        if not is_same_curve(settings, replace(state.target)):
            differences.append(f"its target, {state.target.name}, has other values than this one")
    elif kind in _SOURCES and not is_gone(kind):
        here, _ = build_target(replace(settings, kmax=state.target.kmax))
        there = replace(state.target)
        if here.phi != there.phi or not np.allclose(here.by_mode(), there.by_mode(), 1e-6, 0):
            differences.append(f"its target, {there.name}, has other values than {here.name} has")
    if not is_gone("start") and _digest(_read_start(settings)) != state.start_digest:
        differences.append(f"it started from another medium than {settings.start} holds")
    return differences
