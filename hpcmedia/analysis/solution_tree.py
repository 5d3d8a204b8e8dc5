"""The solved numbers as plain values. Null stands for what was not solved, and for infinity."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hpcmedia.analysis.analysis_tree import AXES, scaled
from hpcmedia.core.darcy import DARCY
from hpcmedia.records.solved import Direction, Solved

_Getter = Callable[[Direction], float | None]

_CONDUCTIONS = ("diffusivity", "conductivity")
_PROPERTIES = (*_CONDUCTIONS, "permeability")


def voxel_error(direction: Direction) -> float | None:
    """The relative error that the grid is likely to cause in the value that is not corrected."""
    if direction.smooth is None or direction.grid_error is None:
        return direction.grid_error
    return direction.smooth / direction.value - 1 + direction.grid_error


def numbers(solved: dict[str, Solved], names: str, porosity: float) -> dict[str, Any]:
    """`names` are those of the array's axes."""
    if "conductivity" not in solved and "diffusivity" in solved:
        solved = solved | {"conductivity": solved["diffusivity"]}
    voxels = {name: solved.get(name, Solved()) for name in _PROPERTIES}
    smooth = {name: _smoothed(voxels[name]) for name in _CONDUCTIONS}

    def by_axis(one: Solved, get: _Getter) -> dict[str, Any]:
        found = {names[axis]: get(each) for axis, each in one.directions.items()}
        known = {axis: v for axis, v in found.items() if v is not None and math.isfinite(v)}
        return dict.fromkeys(AXES) | known

    def of_each(properties: dict[str, Solved], get: _Getter) -> dict[str, Any]:
        return {name: by_axis(one, get) for name, one in properties.items()}

    def values(properties: dict[str, Solved]) -> dict[str, Any]:
        tree: dict[str, Any] = {
            "tortuosity": by_axis(properties["diffusivity"], lambda d: porosity * _resistance(d)),
            "formation_factor": by_axis(properties["diffusivity"], _resistance),
        }
        for name, one in properties.items():
            tree[name] = by_axis(one, lambda each: each.value)
            tree[f"{name}_tensor"] = None if one.tensor is None else one.tensor[::-1, ::-1].tolist()
        return tree

    in_pores = {name: voxels[name] for name in ("diffusivity", "permeability")}
    return values(voxels) | {
        "smooth": values(smooth) | {"grid_error": of_each(smooth, lambda each: each.grid_error)},
        "grid_error": of_each(voxels, voxel_error),
        "side_cost": by_axis(voxels["permeability"], lambda each: each.side_cost),
        "error": of_each(voxels, lambda each: each.error),
        "iterations": of_each(voxels, lambda each: each.iterations),
        "throat_width": of_each(in_pores, lambda each: each.throat),
    }


def _resistance(direction: Direction) -> float:
    return 1 / direction.value if direction.value else math.inf


def _smoothed(solved: Solved) -> Solved:
    """Where nothing passes there is nothing to correct."""
    directions = {axis: replace(d, value=d.smooth or 0.0) for axis, d in solved.directions.items()}
    is_closed = solved.tensor is None or not solved.tensor.any()
    return Solved(directions, solved.tensor if is_closed else solved.smooth_tensor)


def with_units(tree: dict[str, Any], voxel_size: float | None) -> dict[str, Any]:
    if voxel_size is None:
        return tree | {"voxel_size": None, "physical": None}
    physical = {
        f"{key}{suffix}": scaled(tree[key], voxel_size**2 / unit)
        for key in ("permeability", "permeability_tensor")
        for suffix, unit in (("", 1), ("_darcy", DARCY))
    }
    return tree | {"voxel_size": voxel_size, "physical": physical}
