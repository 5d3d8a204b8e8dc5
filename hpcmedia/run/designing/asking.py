"""The arguments of `design`, checked."""

from dataclasses import dataclass
from typing import Any

from hpcmedia.analysis.analysis_tree import AXES
from hpcmedia.core import checks, darcy
from hpcmedia.core.errors import InputError
from hpcmedia.core.options import flag
from hpcmedia.core.units import to_metres
from hpcmedia.models import LENGTHS, Model, in_voxels, model_of
from hpcmedia.records import sizes
from hpcmedia.records.settings import OPTIONS

# In voxel². No built medium has less, so such a number is surely meant in m².
_LEAST_AREA = 1e-7
# A smaller miss would be lost in the solver's own error.
_tolerance = checks.between(0.002, 0.5)


@dataclass(frozen=True)
class Wish:
    """The medium and what is wanted of it. None is whatever `design` may choose.

    model: its a is a stand-in unless `a` is given.
    wanted: a "permeability", a "tortuosity" or an "excess" spreadability, in voxel units.
    square_metres: a permeability for which the voxel size is still to be chosen.
    """

    model: Model
    phi: float
    a: Any
    size: sizes.Size | None
    voxel_size: float | None
    connectivity: float | None
    seed: int | None
    wanted: dict[str, float]
    square_metres: float | None
    time: float | None
    axis: str | None
    tol: float

    @property
    def fixed_lengths(self) -> dict[str, float]:
        """The model's lengths other than a."""
        return {key: v for key, v in self.model.given().items() if key in LENGTHS and key != "a"}

    def settings(self, **chosen: Any) -> dict[str, Any]:
        """The keywords of a construction."""
        given = {"model": self.model.name, **self.model.given(), "phi": self.phi, "size": self.size}
        given |= {"connectivity": self.connectivity, "voxel_size": self.voxel_size}
        return {name: value for name, value in (given | chosen).items() if value is not None}

    def identity(self) -> dict[str, Any]:
        """All that the answer depends on, by its flag."""
        wanted: dict[str, Any] = dict(self.wanted)
        area = self.square_metres or wanted.get("permeability", 0) * (self.voxel_size or 0) ** 2
        if area:
            wanted["permeability"] = f"{area / darcy.DARCY:.10g} darcy"
        rest = {"seed": self.seed, "time": self.time, "axis": self.axis, "tol": self.tol}
        return self.settings(a=self.a, **wanted, **rest)


def wish_of(given: dict[str, Any], parameters: dict[str, Any], builds: bool) -> Wish:
    """`given` has the keywords of `design` that describe the medium and the goals."""

    def checked(name: str, check: checks.Check | None = None) -> Any:
        value = given[name]
        return None if value is None else (check or OPTIONS[name].check)(flag(name), value)

    metres = to_metres(given["voxel_size"])
    size = checked("size", lambda name, value: sizes.size(name, sizes.in_voxels(value, metres)))
    phi = _solid_fraction(given["phi"], given["porosity"])
    dimensions = 2 if size and sizes.shape_of(size)[0] == 1 else 3
    has_a = parameters.get("a") is not None
    parameters = in_voxels(parameters, metres) | ({} if has_a else {"a": 1})
    model = model_of(given["model"], parameters, dimensions)
    _check_goals(given, has_a)

    wanted, square_metres, time = {}, None, None
    if given["tortuosity"] is not None:
        wanted["tortuosity"] = checked("tortuosity", checks.real("above 1", lambda tau: tau > 1))
    if given["permeability"] is not None:
        area, has_unit = _permeability(given["permeability"], builds)
        if has_unit and metres is None:
            square_metres = area
        else:
            wanted["permeability"] = area / metres**2 if metres and has_unit else area
    elif given["time"] is not None:
        time = checks.area("--time", given["time"], metres)
        wanted["excess"] = _excess(given["spreadability"], given["excess"], phi, time)
    return Wish(
        model,
        phi,
        model.a if has_a else None,
        size,
        metres,
        checked("connectivity"),
        checked("seed"),
        wanted,
        square_metres,
        time,
        checked("axis", checks.one_of(AXES[:dimensions])),
        _tolerance("--tol", given["tol"]),
    )


def _check_goals(given: dict[str, Any], has_a: bool) -> None:
    by_length = [n for n in ("permeability", "spreadability", "excess") if given[n] is not None]
    if len(by_length) > 1 or (not by_length and given["tortuosity"] is None):
        raise InputError(
            "give one of --permeability, --spreadability and --excess, or --tortuosity, or both"
        )
    if (given["time"] is None) == (by_length in (["spreadability"], ["excess"])):
        raise InputError("--spreadability and --excess need --time; the other goals take none")
    if has_a and by_length:
        raise InputError("design finds --a, so leave it out")
    if given["tortuosity"] is not None and given["connectivity"] is not None:
        raise InputError("design finds --connectivity for a tortuosity, so leave it out")


def _solid_fraction(phi: Any, porosity: Any) -> float:
    if (phi is None) == (porosity is None):
        raise InputError("give either --porosity, or --phi, the volume fraction of the solid")
    if phi is None:
        phi = round(1 - checks.fraction("--porosity", porosity), 13)
    return float(checks.fraction("--phi", phi))


def _permeability(value: Any, builds: bool) -> tuple[float, bool]:
    area, has_unit = darcy.permeability("--permeability", value)
    if not area:
        raise InputError("no a can give a permeability of zero")
    if builds and area < _LEAST_AREA and not has_unit:
        raise InputError(
            f"--permeability without a unit is in voxel², and no a can give {area:g} voxel²; "
            f"for square metres, write {area:g}m2"
        )
    return area, has_unit


def _excess(spreadability: Any, excess: Any, phi: float, time: float) -> float:
    if excess is None:
        excess = phi - checks.finite("--spreadability", spreadability)
    excess = checks.finite("--excess", excess)
    if time == 0:
        raise InputError("no a can change the spreadability at Dt = 0; give a later --time")
    if not 0 < excess < phi:
        raise InputError(
            f"no a can give that: the spreadability and its excess lie between 0 and φ = {phi:g}"
        )
    return float(excess)
