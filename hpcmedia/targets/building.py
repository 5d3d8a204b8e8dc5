"""From settings to a target on the box."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from hpcmedia.core.errors import InputError
from hpcmedia.core.grid import Grid
from hpcmedia.models import ANALYTIC
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.records.settings import kind_of, models_of
from hpcmedia.targets import budget, formulas, on_box
from hpcmedia.targets.target import Target

# The module whose `from_settings` reads each. They bring in much of scipy, so they load late.
_MEASURED = {"target": "table", "target_scattering": "scattering", "target_image": "image"}


def build_target(settings: Any) -> tuple[BoxTarget, Target | None]:
    """The target on the box, and the isotropic one that it was sampled from, if any."""
    grid, phi, source = Grid(settings.size), settings.phi, None
    if settings.model and settings.model not in ANALYTIC:
        target = on_box.stealthy(
            str(models_of(settings)[0][0]), settings.a, grid, phi, settings.kmax
        )
    elif settings.target_vector is not None:
        name, kmax = _name(settings.target_vector), settings.kmax or budget.narrowest(grid)
        target = on_box.directional(name, settings.target_vector, grid, phi, kmax)
    else:
        source = _isotropic(settings)
        # Single modes are far harder to set than shell means, so fewer can be met.
        kmax = settings.kmax or (budget.narrowest(grid) if settings.match == "modes" else None)
        target = on_box.isotropic(source, grid, kmax or source.kmax)
    if target.ones in (0, grid.size**3):
        raise InputError(
            f"φ = {target.phi:g} rounds to a single phase in {grid.size}³ voxels; raise --size"
        )
    return target, source


def _isotropic(settings: Any) -> Target:
    if callable(settings.target):
        return Target(_name(settings.target), settings.phi, settings.target)
    if module := _MEASURED.get(kind_of(settings)):
        return import_module(f"hpcmedia.targets.{module}").from_settings(settings)
    return formulas.weighted_sum(models_of(settings), settings.phi)


def _name(function: Any) -> str:
    if not callable(function):
        raise InputError("target_vector must be a Python function of kx, ky and kz")
    return f"function {function_name(function)}"


def function_name(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", type(function).__name__).strip("<>")
