"""Three-dimensional two-phase voxel media with a prescribed spectral density."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"

__all__ = [
    "InputError",
    "Result",
    "Settings",
    "Stopped",
    "analyze",
    "construct",
    "design",
    "export",
    "load",
    "plot",
    "resume",
]

# Loaded on first use, so that `hpcmedia --help` imports neither numpy nor numba.
_HOMES = {
    "InputError": "core.errors",
    "Result": "records.result",
    "Settings": "records.settings",
    "Stopped": "core.errors",
    "analyze": "api.analysis",
    "construct": "api.construction",
    "design": "api.designing",
    "export": "api.exporting",
    "load": "io.runs.results",
    "plot": "api.plotting",
    "resume": "api.construction",
}

if TYPE_CHECKING:
    from hpcmedia.api.analysis import analyze
    from hpcmedia.api.construction import construct, resume
    from hpcmedia.api.designing import design
    from hpcmedia.api.exporting import export
    from hpcmedia.api.plotting import plot
    from hpcmedia.core.errors import InputError, Stopped
    from hpcmedia.io.runs.results import load
    from hpcmedia.records.result import Result
    from hpcmedia.records.settings import Settings


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hpcmedia' has no attribute {name!r}")
    return getattr(import_module(f"hpcmedia.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
