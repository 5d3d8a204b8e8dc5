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
    "InputError": "errors",
    "Result": "result",
    "Settings": "settings",
    "Stopped": "errors",
    "analyze": "analysis",
    "construct": "construction",
    "design": "properties.design",
    "export": "exporting",
    "load": "io.runs.results",
    "plot": "plotting",
    "resume": "construction",
}

if TYPE_CHECKING:
    from hpcmedia.analysis import analyze
    from hpcmedia.construction import construct, resume
    from hpcmedia.errors import InputError, Stopped
    from hpcmedia.exporting import export
    from hpcmedia.io.runs.results import load
    from hpcmedia.plotting import plot
    from hpcmedia.properties.design import design
    from hpcmedia.result import Result
    from hpcmedia.settings import Settings


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hpcmedia' has no attribute {name!r}")
    return getattr(import_module(f"hpcmedia.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
