"""A solution as text for people."""

from collections.abc import Iterable, Iterator
from typing import Any

from hpcmedia.reports.reported import Tree

_NOT_YET, _UNKNOWN = "not yet", "–"
_ROWS = {
    "diffusivity": {
        "diffusivity": "diffusivity D/D₀",
        "formation_factor": "formation factor",
        "tortuosity": "tortuosity factor",
    },
    "conductivity": {"conductivity": "conductivity"},
    "permeability": {"permeability": "permeability (voxel²)"},
}
_PHYSICAL = {"permeability": "permeability (m²)", "permeability_darcy": "permeability (darcy)"}
_WHICH = (
    "Quote the smooth values for a real material. The others keep the voxels' steps, as TauFactor "
    "does."
)


def solved_properties(solution: Tree) -> list[str]:
    """Without a conductivity that only repeats the diffusivity."""
    # A direction has its number of iterations once it is solved.
    solved = [name for name, steps in solution["iterations"].items() if _known(steps)]
    if solution["phase_conductivities"] == {"pore": 1, "solid": 0} and "diffusivity" in solved:
        solved.remove("conductivity")
    return solved


def report(solution: Tree) -> str:
    steps, connected = solution["iterations"], solution["connected_porosity"]
    solved = solved_properties(solution)
    axes = _known(connected) or _known(steps["conductivity"])
    lines = [solution["source"], "", _line("", axes)]
    if solution["porosity"] is not None:
        lines[0] += f": porosity {solution['porosity']:.4g}"
        lines.append(_line("connected porosity", map(connected.get, axes)))
    for name in solved:
        lines += _rows(solution, name, axes)
    if solved:
        errors = [[solution["error"][n][a] for n in solved if a in _known(steps[n])] for a in axes]
        lines += ["", _line("solver's error alone", map(_largest, errors))]
    for name in solved:
        lines += _tensors(solution, name, axes)
    if set(solved) & set(solution["smooth"]):
        lines += ["", _WHICH]
    notes = [f"note: {note}" for note in solution["notes"] if not note.startswith("warning: ")]
    return "\n".join([*lines, "", *notes])


def _known(by_axis: Tree) -> list[str]:
    return [axis for axis, value in by_axis.items() if value is not None]


def _versions(solution: Tree, name: str) -> list[tuple[str, Tree]]:
    return [("", solution), *[("smooth ", solution["smooth"])] * (name in solution["smooth"])]


def _rows(solution: Tree, name: str, axes: list[str]) -> Iterator[str]:
    done = _known(solution["iterations"][name])
    for prefix, tree in _versions(solution, name):
        rows = [(prefix + label, tree[key]) for key, label in _ROWS[name].items()]
        if name == "permeability" and solution["physical"]:
            rows += [(label, solution["physical"][key]) for key, label in _PHYSICAL.items()]
        rows.append(("  grid's error, estimated", _percents(tree["grid_error"][name])))
        if name == "permeability" and _known(solution["side_cost"]):
            rows.append(("  sides' cost, estimated", _percents(solution["side_cost"])))
        gaps = {a: _UNKNOWN if a in done else _NOT_YET for a in axes if tree[name][a] is None}
        yield ""
        yield from (_line(label, (gaps.get(a, values[a]) for a in axes)) for label, values in rows)


def _tensors(solution: Tree, name: str, axes: list[str]) -> Iterator[str]:
    for prefix, tree in _versions(solution, name):
        if tensor := tree[f"{name}_tensor"]:
            yield from ("", f"{prefix}{name} tensor" + " (voxel²)" * (name == "permeability"))
            yield from (_line(f"  {axis}", row) for axis, row in zip(axes, tensor, strict=True))


def _percents(errors: Tree) -> Tree:
    return {axis: _roughly(error) for axis, error in errors.items()}


def _roughly(error: float | None) -> str:
    """A large estimate says only that the error is large."""
    if error is None:
        return _UNKNOWN
    return "under 1 %" if error < 0.01 else "over 30 %" if error > 0.3 else f"{100 * error:.0f} %"


def _largest(errors: list[float | None]) -> str | None:
    known = [error for error in errors if error is not None]
    return None if known != errors else f"{max(known):.2g}" if known else _NOT_YET


def _line(label: str, values: Iterable[Any]) -> str:
    shown = ("∞" if v is None else v if isinstance(v, str) else f"{v:.4g}" for v in values)
    return f"{label:<26}" + "".join(f"{cell:>12}" for cell in shown)
