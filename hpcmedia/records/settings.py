"""The settings of a run: one validated object that flags, TOML and Python all build."""

import itertools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

from hpcmedia.core import checks
from hpcmedia.core.errors import InputError
from hpcmedia.core.units import to_metres

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

MODEL_NAMES = ("debye", "hyperuniform", "stealthy", "antihyperuniform")
DEFAULT_TOLERANCE = 1e-4
# Few curves are measured better than this, and the last digits of a fit are not worth waiting for.
CURVE_TOLERANCE = 0.02
DEFAULT_CHECKPOINT_INTERVAL = 60.0

# These say when to stop or save. They do not change the course of a run.
LIMITS = ("tol", "rounds", "walltime", "checkpoint_every")

# Each kind of target, and the settings that only it has.
TARGET_KINDS = {
    "model": ("a",),
    "mixture": (),
    "target": ("target_kind", "columns"),
    "target_vector": (),
    "target_scattering": ("q_unit", "background", "curve", "columns", "q_min", "q_max"),
    "target_image": ("phase", "threshold", "shape", "dtype", "periodic", "pore", "outside", "crop"),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field is the flag of the same name; see docs/command-line.md. None means the default.

    Lengths are in voxels and wavenumbers in radians per voxel. Beyond what flags can give:

    mixture: analytic models to be summed, as {"model": ..., "a": ..., "weight": ...}.
    target: also a two-column array, or a function from an array of |k| to χ̃.
    target_vector: a function from arrays kx, ky, kz to χ̃.
    target_image: also an array, indexed [z, y, x].
    columns: also a list of names, or of numbers from 1.
    voxel_size: metres, or text such as "2nm".
    """

    model: str | None = None
    a: float | tuple[float, float, float] | None = None
    mixture: Sequence[Mapping[str, Any]] | None = None
    target: "str | os.PathLike[str] | NDArray[Any] | Callable[[Any], ArrayLike] | None" = None
    target_kind: Literal["spectrum", "autocovariance", "s2"] | None = None
    target_vector: "Callable[[Any, Any, Any], ArrayLike] | str | None" = None
    target_scattering: str | os.PathLike[str] | None = None
    q_unit: str | None = None
    background: float | None = None
    curve: int | str | None = None
    columns: str | None = None
    q_min: float | None = None
    q_max: float | None = None
    target_image: "str | os.PathLike[str] | NDArray[Any] | None" = None
    phase: float | None = None
    threshold: float | None = None
    shape: str | Sequence[int] | None = None
    dtype: str | None = None
    periodic: bool | None = None
    pore: float | None = None
    outside: float | None = None
    crop: str | None = None

    phi: float | None = None
    size: int = 128
    voxel_size: float | str | None = None
    kmax: float | None = None
    match: Literal["shells", "modes"] | None = None
    weights: Literal["balanced", "paper"] = "balanced"
    start: str | os.PathLike[str] = "field"
    seed: int | None = None

    temperature: float | None = None
    cooling: float | None = None
    stage_length: int | None = None
    replicas: int | None = None
    ladder: Sequence[float] | None = None

    tol: float | None = None
    rounds: int | None = None
    walltime: float | str | None = None
    checkpoint_every: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None:
                object.__setattr__(self, field.name, field.default)
            else:
                object.__setattr__(self, field.name, CHECKS[field.name](flag(field.name), value))
        _check_target(self)
        _check_schedule(self)


def flag(name: str) -> str:
    return name if name in ("mixture", "target_vector") else "--" + name.replace("_", "-")


def _path_or_array(name: str, value: Any) -> Any:
    return value if hasattr(value, "__array__") else checks.path(name, value)


def _function(name: str, value: Any) -> Any:
    # A stored function is only its name.
    if not (callable(value) or (isinstance(value, str) and value.startswith("<"))):
        raise InputError(f"{name} must be a Python function of kx, ky and kz, not {value!r}")
    return value


_length = checks.real("positive, from 1e-6 to 1e6 voxels", lambda a: 1e-6 <= a <= 1e6)


def _lengths(name: str, value: Any) -> Any:
    listed = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
    lengths = tuple(_length(name, each) for each in (value if listed else [value]))
    if len(lengths) not in (1, 3):
        raise InputError(f"{name} takes one length, or three: along x, y and z")
    return lengths[0] if len(set(lengths)) == 1 else lengths


def _mixture(name: str, value: Any) -> tuple[dict[str, Any], ...]:
    analytic = checks.one_of([model for model in MODEL_NAMES if model != "stealthy"])
    needed = {"model": analytic, "a": _length, "weight": checks.positive}
    parts = checks.several(name, value)
    for part in parts:
        if not isinstance(part, Mapping) or set(part) != set(needed):
            raise InputError(f"each part of {name} has exactly model, a and weight, not {part!r}")
    return tuple(
        {key: check(f"{key} in {name}", part[key]) for key, check in needed.items()}
        for part in parts
    )


def _ladder(name: str, value: Any) -> tuple[float, ...]:
    ladder = tuple(sorted(checks.positive(name, each) for each in checks.several(name, value)))
    if any(colder == hotter for colder, hotter in itertools.pairwise(ladder)):
        raise InputError(f"the temperatures in {name} must all differ")
    return ladder


def _shape(name: str, value: Any) -> Any:
    side = checks.whole(1, 2**40)
    return (
        value
        if isinstance(value, str)
        else tuple(side(name, n) for n in checks.several(name, value))
    )


def _label(name: str, value: Any) -> str:
    """A name, or a number from 1, as the text that a flag would give."""
    return (
        checks.text(name, value)
        if isinstance(value, str)
        else str(checks.whole(1, 2**31)(name, value))
    )


def _columns(name: str, value: Any) -> str:
    parts = value.split(",") if isinstance(value, str) else checks.several(name, value)
    if len(parts) not in (2, 3):
        raise InputError(f"{name} takes two or three columns, as in 1,2 or q,I,dI, not {value!r}")
    return ",".join(_label(name, part).strip() for part in parts)


CHECKS: dict[str, checks.Check] = {
    "model": checks.one_of(MODEL_NAMES),
    "a": _lengths,
    "mixture": _mixture,
    "target": lambda name, value: value if callable(value) else _path_or_array(name, value),
    "target_kind": checks.one_of(("spectrum", "autocovariance", "s2")),
    "target_vector": _function,
    "target_scattering": checks.path,
    "q_unit": checks.text,
    "background": checks.finite,
    "curve": _label,
    "columns": _columns,
    "q_min": checks.not_negative,
    "q_max": checks.positive,
    "target_image": _path_or_array,
    "phase": checks.finite,
    "threshold": checks.finite,
    "shape": _shape,
    "dtype": checks.text,
    "periodic": checks.one_of((True, False)),
    "pore": checks.finite,
    "outside": checks.finite,
    "crop": checks.text,
    "phi": checks.real("strictly between 0 and 1", lambda phi: 0 < phi < 1),
    "size": checks.whole(4, 2**40),
    "voxel_size": lambda name, value: to_metres(value),
    "kmax": checks.real("above 0 and at most π = 3.14159", lambda k: 0 < k <= math.pi + 1e-12),
    "match": checks.one_of(("shells", "modes")),
    "weights": checks.one_of(("balanced", "paper")),
    "start": checks.path,
    "seed": checks.whole(0, 2**64 - 1),
    "temperature": checks.not_negative,
    "cooling": checks.real("above 0 and at most 1", lambda factor: 0 < factor <= 1),
    "stage_length": checks.whole(1, 2**62),
    "replicas": checks.whole(1, 100_000),
    "ladder": _ladder,
    "tol": checks.not_negative,
    "rounds": checks.whole(0, 2**62),
    "walltime": checks.duration,
    "checkpoint_every": checks.not_negative,
}


def _check_target(settings: Settings) -> None:
    kinds = [kind for kind in TARGET_KINDS if getattr(settings, kind) is not None]
    if not kinds:
        raise InputError("give a target: --model, --target, --target-scattering or --target-image")
    if len(kinds) > 1:
        raise InputError(f"give one target, not both {flag(kinds[0])} and {flag(kinds[1])}")
    for kind, names in TARGET_KINDS.items():
        for name in names:
            if name not in TARGET_KINDS[kinds[0]] and getattr(settings, name) is not None:
                raise InputError(f"{flag(name)} belongs to {flag(kind)}, not to {flag(kinds[0])}")
    if settings.model is not None and settings.a is None:
        raise InputError("a model needs --a, its length in voxels")
    if settings.phi is None and settings.target_image is None:
        raise InputError("give --phi, the volume fraction of phase 1")
    if callable(settings.target) and settings.target_kind not in (None, "spectrum"):
        raise InputError("a function as target gives χ̃(k); --target-kind is for tables")
    if settings.columns is not None and not isinstance(settings.target, str | None):
        raise InputError("--columns is for files; an array or a function has none to choose")
    if (settings.q_min or 0) >= (settings.q_max or math.inf):
        raise InputError("--q-min must be below --q-max")
    if isinstance(settings.a, tuple) and settings.model != "stealthy":
        raise InputError("only the stealthy model takes three values of --a")
    anisotropic = isinstance(settings.a, tuple) or settings.target_vector is not None
    if anisotropic and settings.match == "shells":
        raise InputError(
            "shell means cannot tell directions apart; this target needs --match modes"
        )


def _check_schedule(settings: Settings) -> None:
    if settings.ladder is not None:
        if settings.temperature is not None:
            raise InputError("give --temperature or --ladder, not both")
        if settings.replicas not in (None, len(settings.ladder)):
            raise InputError(
                f"--ladder has {len(settings.ladder)} temperatures, one a replica, but "
                f"--replicas is {settings.replicas}"
            )
    if settings.cooling == 1 and settings.rounds is None:
        raise InputError("with --cooling 1 a run never stalls, so give --rounds")
