"""The state that a new run begins in."""

import hashlib
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Medium, Packed
from hpcmedia.core.errors import InputError
from hpcmedia.core.notes import warning
from hpcmedia.core.packing import pack
from hpcmedia.core.wording import did_you_mean
from hpcmedia.objectives.objective import Objective, objective_for
from hpcmedia.parallel.ladder import Ladder
from hpcmedia.parallel.layout import default_replicas
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.records.settings import (
    DEFAULT_CHECKPOINT_INTERVAL,
    LIMITS,
    STARTS,
    Settings,
    models_of,
)
from hpcmedia.records.sizes import as_flag
from hpcmedia.records.state import Progress, State
from hpcmedia.stages.annealing.stage import ASKING_FOR_ANNEALING
from hpcmedia.stages.plan import start_for
from hpcmedia.targets.budget import check_budget
from hpcmedia.targets.building import build_target, function_name
from hpcmedia.targets.stealthy import with_length
from hpcmedia.targets.target import Target

SOURCES = ("target", "target_vector", "target_scattering", "target_image")

Build = Callable[[Settings], tuple[BoxTarget, Target | None]]


@dataclass(frozen=True)
class Opening:
    """`source` is the file that holds the state's voxels; `start`, the medium from --start."""

    state: State
    source: Path | None = None
    start: Packed | None = None


def new_run(settings: Settings, ranks: int, build: Build = build_target) -> Opening:
    given, settings = settings, with_length(settings)
    target, source = build(settings)
    check_annealable(settings, target.structure.labels if target.structure else ())
    objective = objective_for(target, settings.match, settings.weights)
    notes = source.notes if source else ()
    if not target.structure:
        budget = check_budget(target, bool(models_of(settings)), bool(given.kmax))
        notes += (*budget, *objective.notes())
    stretched = max(target.grid.stretch) > 1 and not target.stealthy
    if stretched and settings.start == "random" and settings.match != "modes":
        notes += (
            warning(
                "the means over shells do not fix directions, so from --start random the medium is "
                "less stretched than its target; leave out --start, or give --match modes"
            ),
        )
    start = read_start(settings)
    if start is not None:
        _check_start(settings, start, target)
    chosen = len(settings.ladder) if settings.ladder else settings.replicas
    replicas = chosen or default_replicas(ranks, target.grid.volume)
    filled = {
        **({"a": settings.a} if settings.chi else {}),
        "phi": target.phi,
        "kmax": target.kmax,
        "match": settings.match or objective.terms.name,
        "voxel_size": settings.voxel_size or (source and source.voxel_size),
        "start": start_for(settings, target.phi),
        "replicas": replicas,
        "seed": secrets.randbits(53) if settings.seed is None else settings.seed,
    }
    defaulted = tuple(name for name in filled if getattr(given, name) is None)
    stored = replace(settings, **filled | described(settings) | limits_of(settings, objective))
    progress = Progress(Ladder.new(replicas, settings.ladder, objective.freedoms))
    state = State(stored, defaulted, digest_of(start), notes, target, progress)
    return Opening(state, start=None if start is None else pack(start.reshape(target.grid.shape)))


def check_annealable(settings: Settings, labels: tuple[float, ...]) -> None:
    """Only the scan tells whether a twin has labels, so `Settings` cannot check this."""
    for name in ("tol", *ASKING_FOR_ANNEALING) if labels else ():
        if getattr(settings, name) is not None:
            raise InputError(
                f"--{name} asks for annealing, which knows only two phases, and this twin keeps "
                f"{len(labels)} labels; leave it out, or name the pores with --pore LABEL"
            )


def limits_of(settings: Settings, objective: Objective) -> dict[str, Any]:
    limits = {name: getattr(settings, name) for name in LIMITS}
    if settings.tol is None:
        limits["tol"] = objective.default_tolerance
    if settings.checkpoint_every is None:
        limits["checkpoint_every"] = DEFAULT_CHECKPOINT_INTERVAL
    return limits


def described(settings: Settings) -> dict[str, Any]:
    """Text in place of arrays and functions. The target keeps what they said."""
    sources = {name: getattr(settings, name) for name in SOURCES}
    return {
        name: f"<function {function_name(source)}>" if callable(source) else "<array>"
        for name, source in sources.items()
        if not isinstance(source, str | None)
    }


def read_start(settings: Settings) -> Medium | None:
    if settings.start is None or settings.start in STARTS:
        return None
    from hpcmedia.io.images.labels import UnchosenError
    from hpcmedia.io.images.samples import read_sample

    if not Path(settings.start).exists():
        raise InputError(
            f"--start takes {', '.join(STARTS)} or a file; there is no {settings.start}"
            + did_you_mean(settings.start, STARTS)
        )
    try:
        return read_sample(Path(settings.start)).medium
    except UnchosenError:
        raise InputError(
            f"--start needs a medium of two phases, and {settings.start} has more; make one with "
            f"`hpcmedia export {settings.start} --pore LABEL -o start.npy`"
        ) from None


def _check_start(settings: Settings, start: Medium, target: BoxTarget) -> None:
    if start.shape not in (target.grid.shape, target.grid.medium_shape):
        raise InputError(
            f"--start {settings.start} has shape {start.shape}, which is --size "
            f"{as_flag(start.shape[::-1])}, but --size is {as_flag(settings.size)}"
        )
    if (ones := np.count_nonzero(start)) != target.ones:
        raise InputError(
            f"--start {settings.start} has φ = {ones / start.size:.10g}, not {target.phi:.10g}, "
            "and swaps cannot change that"
        )


def digest_of(medium: Medium | None) -> str | None:
    return None if medium is None else hashlib.sha256(np.packbits(medium).data).hexdigest()
