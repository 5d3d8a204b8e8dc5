"""Whether a stored run is the one that some settings ask for."""

import contextlib
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.core.options import flag
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.records.settings import LIMITS, STARTS, Settings, kind_of
from hpcmedia.records.state import State
from hpcmedia.run.new_run import SOURCES, Build, described, digest_of, new_run, read_start
from hpcmedia.targets.building import build_target
from hpcmedia.targets.on_box import isotropic

# Left open, these take the stored value, so that a drawn seed or a new rank count is no obstacle.
_ADOPTED = ("seed", "replicas")


def differences(state: State, settings: Settings, build: Build) -> list[str]:
    return _in_settings(state, settings, build) or _in_content(state, settings, build)


def _in_settings(state: State, settings: Settings, build: Build) -> list[str]:
    found = []
    for name in (field.name for field in fields(Settings) if field.name not in LIMITS):
        here, there = getattr(settings, name), getattr(state.settings, name)
        if here is None and (name in _ADOPTED or name in state.defaulted):
            continue
        # A stealthy K* follows from a.
        if name == "kmax" and settings.model == "stealthy":
            continue
        if (here is None) != (there is None) and _default(name, settings, build) == (
            there if here is None else here
        ):
            continue
        # Files are compared by what they hold.
        if name in SOURCES and here is not None and there is not None:
            continue
        if name == "start" and not {here, there} & {None, *STARTS}:
            continue
        here = described(settings).get(name, here)
        if here != there:
            there, here = ("not given" if value is None else value for value in (there, here))
            found.append(f"{flag(name)} is {there} there and {here} here")
    return found


def _default(name: str, settings: Settings, build: Build) -> Any:
    """What leaving a setting out comes to: spelling out a default makes no other run."""
    if name in ("phi", "kmax", "match", "voxel_size", "start"):
        with contextlib.suppress(InputError):
            return getattr(
                new_run(replace(settings, **{name: None}), 1, build).state.settings, name
            )
    if name == "connectivity":
        return None if settings.match == "structure" else 0
    return {"target_kind": "spectrum", "stage_length": 1}.get(name)


def _in_content(state: State, settings: Settings, build: Build) -> list[str]:
    """A file that is gone, but has the stored name, is taken to have held the same."""

    def is_gone(name: str) -> bool:
        here = getattr(settings, name)
        same_name = isinstance(here, str) and here == getattr(state.settings, name)
        return same_name and not Path(here.split(":/")[0]).exists()

    found = []
    kind = kind_of(settings)
    if kind == "target_scattering" and not is_gone(kind):
        from hpcmedia.targets.scattering import is_same_curve

        if not is_same_curve(settings, state.target):
            found.append(f"its target, {state.target.name}, has other values than this one")
    elif kind in SOURCES and not is_gone(kind):
        there, at_its_kmax = state.target, replace(settings, kmax=state.target.kmax)
        here, _ = build(at_its_kmax)
        if here.faces and not there.faces and (source := build_target(at_its_kmax)[1]):
            # Format 1 laid an image's spectrum on the box as it was.
            here = isotropic(replace(source, faces=None), there.grid, there.kmax)
        if here.phi != there.phi or not _same_values(here, there):
            found.append(f"its target, {there.name}, has other values than {here.name} has")
    if not is_gone("start") and digest_of(read_start(settings)) != state.start_digest:
        found.append(f"it started from another medium than {settings.start} holds")
    return found


def _same_values(here: BoxTarget, there: BoxTarget) -> bool:
    if here.structure and there.structure:
        one, other = here.structure.correlation, there.structure.correlation
        scans = here.structure.exemplar, there.structure.exemplar
        if scans[0] and scans[1] and not np.array_equal(scans[0].indices, scans[1].indices):
            return False
        return one.shape == other.shape and np.allclose(one, other, 0, 1e-6)
    return np.allclose(_values(here), _values(there), 1e-6, 0)


def _values(target: BoxTarget) -> np.ndarray:
    return target.by_class if target.directional is None else target.by_mode()
