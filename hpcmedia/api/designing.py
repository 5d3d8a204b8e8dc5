"""The public `design`: the length a at which a model has a wanted property."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from hpcmedia.analysis.of_model import excess_of_model, lp2_of_model
from hpcmedia.core import checks
from hpcmedia.core.errors import InputError, naming_keywords
from hpcmedia.core.grid import Grid
from hpcmedia.core.options import flag
from hpcmedia.core.undefined import Undefined
from hpcmedia.core.units import format_length, to_metres
from hpcmedia.models import AnalyticModel, in_voxels, model_of
from hpcmedia.records import sizes
from hpcmedia.transport.finite_box import box_modes
from hpcmedia.transport.permeability import ESTIMATE_ACCURACY, permeability_estimate

Sides = tuple[int, ...]
# The property, given a and the sides of the periodic box, or None for the infinite medium.
Response = Callable[[float, Sides | None], float]

# Boxes that take seconds to build; one will do if it shows the property within this share.
_QUICK_SIZES = (64, 96, 128, 192, 256)
_BOX_TOLERANCE = 0.02
# From this L/a on, `analyze` can correct a constructed box to the infinite medium.
_CORRECTABLE = 25
# The default K* is at least π/4. Finer structure is not steered, and rules shorter times.
_STEERED_UP_TO = math.pi / 4


@naming_keywords()
def design(
    model: str,
    phi: float,
    *,
    permeability: float | str | None = None,
    spreadability: float | None = None,
    excess: float | None = None,
    time: float | str | None = None,
    size: int | Sequence[int] | str | None = None,
    voxel_size: str | float | None = None,
    **parameters: float | str | None,
) -> dict[str, Any]:
    """Find the length a at which a model has one wanted property.

    Parameters
    ----------
    model : str
        The name of an analytic model.
    phi : float
        The volume fraction of phase 1, the solid.
    permeability : float or str, optional
        The two-point estimate, in voxel² or, with a `voxel_size`, as text such as "0.5um2".
    spreadability, excess, time : float, optional
        S(t), or S(∞) − S(t) = φ − S(t), at Dt = `time`, in the units of `permeability`.
    size : int or sequence of int, optional
        Design for this periodic box, not for the infinite medium. Two sides make it 2D.
    voxel_size : str or float, optional
        Text such as "2nm", or metres.
    **parameters
        The model's other parameters, which stay fixed.

    Returns
    -------
    dict
        "a" in voxels, a "size" to construct, the value "in_box" that this size will show, the
        `construct` "command", and "notes".

    Examples
    --------
    >>> round(hpcmedia.design("debye", 0.25, permeability=22.875)["a"], 2)
    5.0
    """
    if "a" in parameters:
        raise InputError("design finds --a, so leave it out")
    metres, box = to_metres(voxel_size), None if size is None else sizes.size("--size", size)
    sides = None if box is None else Grid(sizes.shape_of(box)).medium_shape
    if sides and max(sides) > checks.LONGEST:
        raise InputError(f"--size must be at most {checks.LONGEST:g}")
    shape = model_of(model, in_voxels(parameters, metres) | {"a": 1}, len(sides) if sides else 3)
    phi = checks.fraction("--phi", phi)
    if sum(value is not None for value in (permeability, spreadability, excess)) != 1:
        raise InputError("give one of --permeability, --spreadability and --excess")
    if (time is None) != (permeability is not None):
        raise InputError("--spreadability and --excess need --time; --permeability takes none")
    if not isinstance(shape, AnalyticModel):
        raise InputError(
            "no a can be designed for the stealthy model: its transport depends on the spectrum "
            "above K = 2π/a, which it leaves free; construct media and analyze them"
        )
    if permeability is not None and shape.dimensions == 2:
        raise InputError(
            "a 2D medium has no estimate of its permeability; construct one, and solve for it"
        )

    notes = []
    if permeability is not None:
        key, wanted = "permeability", checks.area("--permeability", permeability, metres)
        response = _permeability(shape, phi)
    else:
        time = checks.area("--time", time, metres)
        key, wanted = "excess", _wanted_excess(spreadability, excess, phi, time)
        response = _excess(shape, phi, time)
        if time * _STEERED_UP_TO**2 < 3:
            notes.append(
                f"Dt = {time:g} voxel² probes finer structure than a construction steers, so the "
                "medium may miss the value; choose smaller voxels, which raises Dt in voxel²."
            )
    a = float(f"{_solve(response, key, wanted, sides):.10g}")
    box = box or _suggested_size(response, a, wanted)
    grid = Grid(sizes.shape_of(box))
    in_box = response(a, grid.medium_shape)
    if abs(in_box / wanted - 1) > _BOX_TOLERANCE:
        notes.append(
            f"The periodic box lacks the longest waves, so its own {key} will be "
            f"{in_box / wanted:.0%} of the infinite medium's. Add --size {box} to design for "
            "the box itself."
        )
    if a < 2:
        notes.append(f"Voxels cannot resolve a = {a:.3g}; choose a smaller voxel size.")
    if grid.volume > 1024**3:
        notes.append(f"A box of {grid} voxels is very large; choose a larger voxel size.")
    if permeability is not None:
        notes.append(ESTIMATE_ACCURACY)
    fixed = {key: value for key, value in shape.given().items() if key != "a"}
    flags = {"model": shape.name, "a": f"{a:.6g}", **fixed, "phi": phi, "size": sizes.as_flag(box)}
    if metres:
        flags["voxel_size"] = format_length(metres).replace(" ", "").replace("µ", "u")
    command = " ".join(f"{flag(key)} {value}" for key, value in flags.items())
    return {
        "model": shape.name,
        **fixed,
        "phi": phi,
        "a": a,
        "property": key,
        "wanted": wanted,
        "time": time,
        "size": list(box) if isinstance(box, tuple) else box,
        "in_box": in_box,
        "voxel_size": metres,
        "command": f"hpcmedia construct {command} -o {shape.name}.h5",
        "notes": notes,
    }


def _wanted_excess(spreadability: Any, excess: Any, phi: float, time: float) -> float:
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


def _permeability(model: AnalyticModel, phi: float) -> Response:
    def response(a: float, size: Sides | None) -> float:
        if size is None:
            try:
                lp2 = lp2_of_model(replace(model, a=a), phi)
            except Undefined as reason:
                raise Undefined(f"{reason}; --size designs for one box") from None
        else:
            k, weights = box_modes(size)
            lp2 = float(weights @ (replace(model, a=a).spectral_density(k, phi) / k**2))
        return permeability_estimate(lp2, phi)

    return response


def _excess(model: AnalyticModel, phi: float, time: float) -> Response:
    def response(a: float, size: Sides | None) -> float:
        if size is None:
            return excess_of_model(replace(model, a=a), phi, np.array([time])).item()
        k, weights = box_modes(size)
        decayed = replace(model, a=a).spectral_density(k, phi) * np.exp(-(k**2) * time)
        return float(weights @ decayed) / (1 - phi)

    return response


def _solve(response: Response, key: str, wanted: float, size: Sides | None) -> float:
    """The smallest root. In a box the property peaks, and falls as a outgrows the box."""
    lengths = np.geomspace(checks.SHORTEST, max(size) if size else checks.LONGEST, 200)
    try:
        values = np.array([response(a, size) for a in lengths])
    except Undefined as reason:
        raise InputError(f"no a can give a {key}: {reason}") from None
    if wanted <= values[0]:
        raise InputError(f"no a can give so small a {key}: it needs a < {checks.SHORTEST:g} voxels")
    if wanted > values.max():
        limit = "in this box" if size else f"up to a = {checks.LONGEST:g} voxels"
        raise InputError(
            f"no a can give the {key} {wanted:.4g}: {limit} it is at most {values.max():.4g}"
            + ("; raise --size" if size else "")
        )
    above = int(np.argmax(values >= wanted))
    low, high = lengths[above - 1 : above + 1]
    return float(optimize.brentq(lambda a: response(a, size) - wanted, low, high, xtol=1e-18))


def _suggested_size(response: Response, a: float, wanted: float) -> int:
    """A box that shows the property as it is or, failing that, one that can be corrected."""
    least = 32 * math.ceil(max(_CORRECTABLE * a, _QUICK_SIZES[0]) / 32)
    for size in (size for size in _QUICK_SIZES if size >= least):
        if abs(response(a, (size,) * 3) / wanted - 1) <= _BOX_TOLERANCE:
            return size
    return max(least, 128)
