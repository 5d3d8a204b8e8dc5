"""The registry of models. Every class in this folder that has a `name` is in it."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from hpcmedia.core import checks
from hpcmedia.core.errors import InputError
from hpcmedia.core.options import flag, options_of
from hpcmedia.models.model import REGISTRY, AnalyticModel, Model

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

MODELS = dict(sorted(REGISTRY.items()))
ANALYTIC = {name: kind for name, kind in MODELS.items() if issubclass(kind, AnalyticModel)}
# Those of all models; `a` is the only one that every model has.
PARAMETERS = {name: each for kind in MODELS.values() for name, each in options_of(kind).items()}
LENGTHS = [key for key, each in PARAMETERS.items() if each.check in (checks.length, checks.lengths)]


def in_voxels(given: Mapping[str, Any], voxel_size: float | None) -> dict[str, Any]:
    """Parameters among which lengths may carry a unit, with those in voxels."""
    return {
        key: checks.in_voxels(flag(key), value, voxel_size) if key in LENGTHS else value
        for key, value in given.items()
    }


def model_of(name: Any, given: Mapping[str, Any], dimensions: int = 3) -> Model:
    """The model of this name, from parameters among which None means not given."""
    kind = MODELS[checks.one_of(list(MODELS))("--model", name)]
    own = options_of(kind)
    for key, each in PARAMETERS.items():
        if key in own and given.get(key) is None:
            raise InputError(f"the {kind.name} model needs {flag(key)}, {each.help}")
        if key not in own and given.get(key) is not None:
            raise InputError(f"the {kind.name} model takes no {flag(key)}")
    checked = {key: each.check(flag(key), given[key]) for key, each in own.items()}
    return kind(**checked, dimensions=dimensions)
