"""The settings of a run: one validated object that flags, TOML and Python all build."""

import math
import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

from hpcmedia.core import checks
from hpcmedia.core.arrays import Array
from hpcmedia.core.errors import InputError
from hpcmedia.core.grid import Grid
from hpcmedia.core.keywords import naming_keywords, with_keywords
from hpcmedia.core.options import Option, choice, flag, option, options_of
from hpcmedia.core.units import shortest_side, voxel_lengths
from hpcmedia.models import ANALYTIC, MODELS, PARAMETERS, Model, in_voxels, model_of
from hpcmedia.records import sizes

# Seconds. Writing then takes about 1 % of a run at 256³.
DEFAULT_CHECKPOINT_INTERVAL = 60.0

# These say when to stop or save. They do not change the course of a run.
LIMITS = ("tol", "rounds", "walltime", "checkpoint_every")
# Any other value of --start is a file.
STARTS = ("shaping", "field", "random")
IMAGE_OPTIONS = ("pore", "phase", "threshold", "outside", "crop", "shape", "dtype")
CURVE_OPTIONS = ("q_unit", "curve", "columns")
# Each kind of target, and the settings that belong to it.
TARGET_KINDS = {
    "model": (*PARAMETERS, "chi"),
    "mixture": (),
    "target": ("target_kind", "columns"),
    "target_vector": (),
    "target_scattering": ("q_unit", "background", "curve", "columns", "q_min", "q_max"),
    "target_image": (*IMAGE_OPTIONS, "periodic"),
}

# Beyond this, a box has far more shells than its modes could fill.
_MOST_STRETCHED = 1000

_Path = str | os.PathLike[str]
_FILE, _COUNT = ("FILE", str), ("N", int)


def _function(name: str, value: Any) -> Any:
    # A stored function is only its name.
    if not (callable(value) or (isinstance(value, str) and value.startswith("<"))):
        raise InputError(f"{name} must be a Python function of kx, ky and kz, not {value!r}")
    return value


def _mixture(name: str, value: Any) -> tuple[dict[str, Any], ...]:
    parts = []
    for part in checks.several(name, value):
        given = part.get("model") if isinstance(part, Mapping) else part
        kind = ANALYTIC[checks.one_of(list(ANALYTIC))(f"model in {name}", given)]
        own = list(options_of(kind))
        if not isinstance(part, Mapping) or set(part) != {"model", *own, "weight"}:
            keys = ", ".join(own)
            raise InputError(f"each part of {name} has exactly model, {keys} and weight: {part!r}")
        model = model_of(given, {key: part[key] for key in own})
        weight = checks.positive(f"weight in {name}", part["weight"])
        parts.append({"model": kind.name, **model.given(), "weight": weight})
    return tuple(parts)


def _ladder(name: str, value: Any) -> tuple[float, ...]:
    ladder = tuple(sorted(checks.positive(name, each) for each in checks.several(name, value)))
    if len(set(ladder)) < len(ladder):
        raise InputError(f"the temperatures in {name} must all differ")
    return ladder


def _shape(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return value
    return tuple(checks.whole(1, 2**40)(name, side) for side in checks.several(name, value))


def _label(name: str, value: Any) -> str:
    """A name, or a number from 1, as the text that a flag would give."""
    return (
        checks.text(name, value)
        if isinstance(value, str)
        else str(checks.whole(1, 2**31)(name, value))
    )


def _labels(help: str) -> Any:
    return Option(checks.labels, help, "LABELS", str, repeated=True).field()


def _columns(name: str, value: Any) -> str:
    parts = value.split(",") if isinstance(value, str) else checks.several(name, value)
    if len(parts) not in (2, 3):
        raise InputError(f"{name} takes two or three columns, as in 1,2 or q,I,dI, not {value!r}")
    return ",".join(_label(name, part).strip() for part in parts)


def _declared(cls: Any) -> Any:
    """Add the models' parameters as fields, and every field to the docstring."""
    for name, parameter in PARAMETERS.items():
        cls.__annotations__[name] = Any
        setattr(cls, name, parameter.field())
    cls = dataclass(frozen=True, kw_only=True)(cls)
    cls.__init__ = naming_keywords()(cls.__init__)
    lines = [f"{name}\n    {with_keywords(each.help)}" for name, each in options_of(cls).items()]
    cls.__doc__ = (cls.__doc__ or "").replace(
        "{}", textwrap.indent("\n".join(lines), "    ").strip()
    )
    return cls


@_declared
class Settings:
    """What to build, and how. Each keyword is the flag of the same name; None means the default.

    Lengths are in voxels, and wavenumbers in radians per voxel, unless a unit is given.

    Parameters
    ----------
    {}

    Examples
    --------
    >>> hpcmedia.Settings(model="debye", a=5, phi=0.3, voxel_size="2nm").voxel_size
    2e-09
    """

    if TYPE_CHECKING:
        a: Any
        __dataclass_fields__: ClassVar[dict[str, Any]]

        def __init__(self, **settings: Any) -> None: ...

    model: str | None = choice(list(MODELS), "the model whose formula gives the target spectrum")
    chi: float | None = option(
        checks.positive, "the stealthiness ratio χ of a stealthy medium, in place of --a"
    )
    mixture: Sequence[Mapping[str, Any]] | None = option(
        _mixture, "models to be summed, each as a dict of model, its parameters and weight", None
    )
    target: "_Path | Array | Callable[[Any], Any] | None" = option(
        lambda name, value: value if callable(value) else checks.path_or_array(name, value),
        "a table of the spectrum or correlation, in voxels or in the units of its header; in "
        "Python also an array, or a function of k",
        *_FILE,
    )
    target_kind: str | None = choice(
        ("spectrum", "autocovariance", "s2"), "what the table holds (default: spectrum)"
    )
    target_vector: Callable[[Any, Any, Any], Any] | str | None = option(
        _function, "a function from arrays kx, ky and kz to the spectral density", None
    )
    target_scattering: _Path | None = option(
        checks.path, "a scattering curve I(q), as text, .ABS, .pdh, canSAS XML or NXcanSAS", *_FILE
    )
    q_unit: str | None = option(
        checks.text, "the unit of q, such as 1/A, if the file does not give it", "UNIT", str
    )
    background: float | None = option(
        checks.finite, "the flat background to subtract from I(q) (default: fitted)"
    )
    curve: int | str | None = option(
        _label, "which curve to read, if the file holds several", "N|NAME", str
    )
    columns: str | None = option(
        _columns, "the columns to read, by name or by number from 1", "X,Y[,DY]", str
    )
    q_min: float | None = option(
        checks.not_negative, "leave out the points below this q, in the curve's unit", "Q"
    )
    q_max: float | None = option(
        checks.positive, "leave out the points above this q, in the curve's unit", "Q"
    )
    target_image: "_Path | Array | None" = option(
        checks.path_or_array,
        "a scan or a 2D image to imitate; in Python also an array [z, y, x]",
        *_FILE,
    )
    pore: Any = _labels("the labels of the pores, as in 0 or 1,2; the rest is solid")
    phase: Any = _labels("the labels of phase 1, the solid (default: the larger of two)")
    threshold: float | None = option(checks.finite, "grey values above this are solid")
    outside: float | str | None = option(
        checks.outside,
        "what is no part of the sample: a label, or cylinder for all around a core",
        "LABEL|cylinder",
        str,
    )
    crop: str | None = option(
        checks.text,
        "the part to read, in voxels counted from 0, without the upper ends",
        "Z0:Z1,Y0:Y1,X0:X1",
        str,
    )
    shape: str | Sequence[int] | None = option(
        _shape, "the sides of a raw file, slowest axis first", "NZ,NY,NX", str
    )
    dtype: str | None = option(
        checks.text, "the number type of a raw file, such as uint8 or '>u2'", "TYPE", str
    )
    periodic: bool | None = option(
        checks.one_of((True, False)),
        "treat the image as periodic, so that its opposite faces join",
        "",
        bool,
    )

    phi: float | None = option(
        checks.fraction, "the volume fraction of phase 1, the solid, which is 1 minus the porosity"
    )
    size: Any = option(
        sizes.size,
        "the side of a cube in voxels (default: 128); or X Y Z for any box, or X Y for a 2D "
        "medium, also written as 256x256x64",
        *("N", str, True),
        default=128,
    )
    voxel_size: Any = option(
        lambda _, value: voxel_lengths(value),
        "the side of a voxel, such as 2nm, which lets other lengths carry a unit; for an image "
        "also X,Y,Z, as in 10,10,30nm; in Python also a number of metres",
        "LENGTH",
        str,
    )
    seed: int | None = option(
        checks.whole(0, 2**64 - 1),
        "the random seed (default: drawn at random, and recorded)",
        *_COUNT,
    )

    kmax: float | None = option(
        checks.real("above 0 and at most π = 3.14159", lambda k: 0 < k <= math.pi + 1e-12),
        "K*, the wavenumber up to which the spectrum is matched, in radians per voxel "
        "(default: as high as can be met)",
    )
    match: str | None = choice(
        ("shells", "modes", "structure"),
        "what to match: the spectrum's mean in each shell of wavenumbers (the default), every "
        "Fourier mode, or the structure of an image, which builds its twin",
    )
    connectivity: float | None = option(
        checks.real("from -1 to 1", lambda value: -1 <= value <= 1),
        "from -1 to 1, for less or more connected pores with the same spectrum (default: 0)",
    )
    weights: str = choice(
        ("balanced", "paper"),
        "balanced (the default) weighs the energy's terms by their targets; paper leaves them "
        "unweighted",
        default="balanced",
    )
    start: _Path | None = option(
        checks.path,
        "how to begin: shaping (noise shaping), field (a thresholded Gaussian field), random "
        "(random voxels) or a file with a medium (default: what suits the target)",
        *_FILE,
    )
    temperature: float | None = option(
        checks.not_negative,
        "the first temperature of annealing, in units of energy (default: chosen)",
        "T",
    )
    cooling: float | None = option(
        checks.real("above 0 and at most 1", lambda factor: 0 < factor <= 1),
        "the factor by which the temperature falls per stage (default: 0.99)",
    )
    stage_length: int | None = option(
        checks.whole(1, 2**62), "the rounds at each temperature (default: 1)", *_COUNT
    )
    replicas: int | None = option(
        checks.whole(1, 100_000),
        "the number of replicas in parallel tempering (default: one per rank, but from 256³ "
        "voxels up a single one that all ranks share)",
        *_COUNT,
    )
    ladder: Sequence[float] | None = option(
        _ladder, "the first temperature of each replica (default: tuned)", "T", float, True
    )

    tol: float | None = option(
        checks.not_negative,
        "the error of the spectrum at which to stop (default: 1e-4, or what the data and the "
        "box allow; stealthy media, twins and --match modes have none)",
    )
    rounds: int | None = option(
        checks.whole(0, 2**62),
        "the most rounds of annealing, over all restarts; 0 gives the start alone",
        *_COUNT,
    )
    walltime: float | str | None = option(
        checks.duration,
        "save a checkpoint and stop within this time, in seconds or as [D-]HH:MM:SS",
        "TIME",
        str,
    )
    checkpoint_every: float | None = option(
        checks.not_negative, "the seconds between checkpoints (default: 60)", "SECONDS"
    )

    def __post_init__(self) -> None:
        given = vars(self) | _in_voxels(self)
        for field in fields(self):
            value, check = given[field.name], OPTIONS[field.name].check
            checked = field.default if value is None else check(flag(field.name), value)
            object.__setattr__(self, field.name, checked)
        _check_target(self)
        _check_field(self)
        _check_schedule(self)

    def __repr__(self) -> str:
        """Only what differs from the defaults, and an array only by its shape."""
        # The models' parameters are declared last, but belong beside the model.
        ordered = sorted(fields(self), key=lambda field: field.name not in ("model", *PARAMETERS))
        given = [
            f"{field.name}="
            + (f"<array of shape {value.shape}>" if hasattr(value, "shape") else repr(value))
            for field in ordered
            if hasattr(value := getattr(self, field.name), "shape") or value != field.default
        ]
        return f"Settings({', '.join(given)})"


OPTIONS: dict[str, Option] = options_of(Settings)


def kind_of(settings: Settings) -> str:
    kinds = [kind for kind in TARGET_KINDS if getattr(settings, kind) is not None]
    if not kinds:
        raise InputError("give a target: --model, --target, --target-scattering or --target-image")
    if len(kinds) > 1:
        raise InputError(f"give one target, not both {flag(kinds[0])} and {flag(kinds[1])}")
    return kinds[0]


def models_of(settings: Settings) -> list[tuple[Model, float]]:
    """Each model of the target, with its weight."""
    parts = settings.mixture or [vars(settings)] * (settings.model is not None)
    given = ({key: part.get(key) for key in PARAMETERS} for part in parts)
    return [
        (model_of(part["model"], own, dimensions_of(settings)), part.get("weight", 1))
        for part, own in zip(parts, given, strict=True)
    ]


def box_of(settings: Settings) -> tuple[int, int, int]:
    """The sides along z, y and x. A 2D box has one plane."""
    return sizes.shape_of(settings.size)


def dimensions_of(settings: Settings) -> int:
    return 2 if box_of(settings)[0] == 1 else 3


def grid_of(settings: Settings) -> Grid:
    return Grid(box_of(settings), _stretches(settings)[0])


def _stretches(settings: Settings) -> list[tuple[float, float, float]]:
    """For each part of the target: its a along z, y and x, over the shortest."""
    found = []
    for a in [part["a"] for part in settings.mixture or ()] or [settings.a]:
        x, y, z = (*(each / min(a) for each in a), 1.0)[:3] if isinstance(a, tuple) else (1.0,) * 3
        found.append((z, y, x))
    return found


def _in_voxels(settings: Settings) -> dict[str, Any]:
    """The settings that hold lengths, which may carry a unit. They are checked afterwards."""
    voxel = shortest_side(settings.voxel_size)
    found = in_voxels({key: getattr(settings, key) for key in PARAMETERS}, voxel)
    if isinstance(settings.mixture, list | tuple):
        found["mixture"] = [
            in_voxels(part, voxel) if isinstance(part, Mapping) else part
            for part in settings.mixture
        ]
    return found | {"size": sizes.in_voxels(settings.size, voxel)}


def _check_stretch(settings: Settings) -> None:
    dimensions = dimensions_of(settings)
    for a in [part["a"] for part in settings.mixture or ()] or [settings.a]:
        if isinstance(a, tuple) and len(a) != dimensions:
            axes = "two, along x and y" if dimensions == 2 else "three, along x, y and z"
            raise InputError(f"in a {dimensions}D box --a takes one length, or {axes}")
    first, *others = _stretches(settings)
    if any(abs(a / b - 1) > 1e-9 for other in others for a, b in zip(first, other, strict=True)):
        raise InputError(
            "the parts of a mixture must be stretched alike: give each a in the same proportions"
        )
    if max(first) > _MOST_STRETCHED:
        raise InputError(f"the lengths in --a may differ by a factor of {_MOST_STRETCHED} at most")


def _check_target(settings: Settings) -> None:
    chosen = kind_of(settings)
    for kind, names in TARGET_KINDS.items():
        for name in names:
            if name not in TARGET_KINDS[chosen] and getattr(settings, name) is not None:
                raise InputError(f"{flag(name)} belongs to {flag(kind)}, not to {flag(chosen)}")
    if settings.chi is None:
        models_of(settings)
    elif settings.model != "stealthy":
        raise InputError(f"--chi is for --model stealthy; the {settings.model} model takes --a")
    _check_stretch(settings)
    if settings.phi is None and settings.target_image is None:
        raise InputError("give --phi, the volume fraction of phase 1, the solid")
    if isinstance(settings.voxel_size, tuple) and settings.target_image is None:
        raise InputError("a medium is built of cubes; --voxel-size X,Y,Z is for --target-image")
    if callable(settings.target) and settings.target_kind not in (None, "spectrum"):
        raise InputError("a function as target gives χ̃(k); --target-kind is for tables")
    if settings.columns is not None and not isinstance(settings.target, str | None):
        raise InputError("--columns is for files; an array or a function has none to choose")
    if (settings.q_min or 0) >= (settings.q_max or math.inf):
        raise InputError("--q-min must be below --q-max")
    if settings.target_vector is not None and settings.match == "shells":
        raise InputError(
            "shell means cannot tell directions apart; this target needs --match modes"
        )


def _check_field(settings: Settings) -> None:
    twin = settings.match == "structure"
    if twin and settings.target_image is None:
        raise InputError("--match structure is for --target-image; a spectrum alone has none")
    if settings.start not in (None, "field") and (twin or settings.connectivity):
        asked = "--match structure" if twin else "--connectivity"
        raise InputError(f"{asked} shapes the first medium; leave out --start")


def _check_schedule(settings: Settings) -> None:
    if settings.ladder is not None:
        if settings.temperature is not None:
            raise InputError("give --temperature or --ladder, not both")
        if settings.replicas not in (None, len(settings.ladder)):
            raise InputError(
                f"--ladder has {len(settings.ladder)} temperatures, one for each replica, but "
                f"--replicas is {settings.replicas}"
            )
    if settings.cooling == 1 and settings.rounds is None:
        raise InputError(
            "with --cooling 1 the temperature never falls and a run never ends, so give --rounds"
        )
