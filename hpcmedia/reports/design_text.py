"""A design as text for people. Nothing heavy is imported."""

from collections.abc import Iterator
from typing import Any

from hpcmedia.core.checks import as_list
from hpcmedia.core.units import format_length
from hpcmedia.reports.reported import Tree

_LABELS = {
    "permeability": "permeability",
    "tortuosity": "smooth tortuosity",
    "excess": "excess spreadability",
}


def report(design: Tree) -> str:
    """The short report. Warnings are left out, since they were given as such."""
    notes = [f"Note: {note}" for note in design["notes"] if not note.startswith("warning: ")]
    if design["estimate"]:
        return "\n".join([_of_estimate(design), *notes, "", design["command"]])
    solved = [line for name in _LABELS if design[name] for line in _of_property(design, name)]
    rebuild = "This command builds the same medium, bit for bit:"
    return "\n".join([*_of_medium(design), *solved, "", *notes, rebuild, design["command"]])


def line_of_try(number: int, row: Tree, wanted: float | None) -> str:
    medium = f"{box_name(row['size'])}, {_settings(row)}"
    if not row["built"]:
        found = "the box cannot hold this medium"
    elif not row["value"]:
        found = "the pores do not percolate"
    else:
        found = f"{_LABELS[row['property']]} {_value(row['property'], row['value'])}"
        found += f" ({_miss(row['value'], wanted)})" if wanted else ""
        found += f", throats {row['throat_width']:.1f} voxels" if row["throat_width"] else ""
    return f"try {number}: {medium}: {found}"


def _of_estimate(design: Tree) -> str:
    wanted = design["wanted"]
    if design["property"] == "permeability":
        goal = f"a permeability of {wanted:.6g} voxel²"
    else:
        goal = (
            f"the spreadability {design['phi'] - wanted:.6g} (excess {wanted:.6g}) "
            f"at Dt = {design['time']:.6g} voxel²"
        )
    where = "the infinite medium" if design["infinite_medium"] else "that box"
    length = (
        f" ({format_length(design['a'] * design['voxel_size'])})" if design["voxel_size"] else ""
    )
    return f"Estimate: a = {design['a']:.6g} voxels{length} for {goal} in {where}."


def _of_medium(design: Tree) -> Iterator[str]:
    place = f"{design['output']}: " if design["output"] else ""
    yield f"{place}{design['model']}, porosity {design['porosity']:g}, {_settings(design)}"
    box = f"{box_name(design['size'])} voxels"
    if voxel := design["voxel_size"]:
        sides, a = (
            " × ".join(format_length(float(f"{each * voxel:.4g}")) for each in as_list(design[key]))
            for key in ("size", "a")
        )
        box += f" of {format_length(voxel)}: the box is {sides} across, and a = {a}"
    yield box


def _of_property(design: Tree, name: str) -> Iterator[str]:
    own, axis = design[name], design["axis"]
    yield ""
    if not own["value"]:
        yield f"{_LABELS[name]}: the pores do not percolate"
        return
    value, miss = _value(name, own["value"]), _miss(own["value"], own["wanted"])
    if name == "excess":
        yield f"{_LABELS[name]} at Dt = {design['time']:.6g} voxel²: {value}, {miss} from the goal"
    else:
        if own.get("darcy"):
            value = f"{own['darcy']:.4g} darcy = {own['m2']:.4g} m² = {value}"
        yield f"{_LABELS[name]}{f' along {axis}' if axis else ''}: {value}, {miss} from the goal"
        if not axis:
            each = ", ".join(f"{own[key]:.4g} along {key}" for key in "xyz" if key in own)
            yield f"  the mean of {each}"
        if own.get("stepped"):
            yield f"  with the voxels' steps left in, as in TauFactor, it is {own['stepped']:.4g}"
        throats = (
            f", with throats {own['throat_width']:.1f} voxels wide" if own["throat_width"] else ""
        )
        yield f"  the grid's likely error is {_roughly(own['grid_error'], 'up to')}{throats}"
    yield f"  the scatter among other seeds is {_roughly(own['seed_scatter'], 'about')}"


def box_name(size: Any) -> str:
    return f"{size}³" if isinstance(size, int) else "×".join(map(str, size))


def _settings(medium: Tree) -> str:
    a = " ".join(f"{each:g}" for each in as_list(medium["a"]))
    connectivity = f", connectivity {medium['connectivity']:g}" * bool(medium["connectivity"])
    return f"a = {a}{connectivity}, seed {medium['seed']}"


def _value(name: str, value: float) -> str:
    return f"{value:.4g}" + " voxel²" * (name == "permeability")


def _miss(value: float, wanted: float) -> str:
    return f"{round(100 * (value / wanted - 1), 1) + 0:+.1f} %"


def _roughly(share: float | None, hedge: str) -> str:
    if share is None:
        return "unknown"
    return (
        "under 1 %"
        if share < 0.01
        else "over 30 %"
        if share > 0.3
        else f"{hedge} {100 * share:.0f} %"
    )
