"""What `design` returns, and its text for people. Nothing heavy is imported."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from hpcmedia.core.checks import as_list
from hpcmedia.core.darcy import DARCY
from hpcmedia.core.notes import remarks_in
from hpcmedia.core.units import format_length
from hpcmedia.core.wording import span
from hpcmedia.reports.reported import Reported, Row, Tree, leaves, roughly

if TYPE_CHECKING:
    from hpcmedia.records.result import Result

_LABELS = {
    "permeability": "permeability",
    "tortuosity": "smooth tortuosity",
    "excess": "excess spreadability",
}
_PART = """These values are those of the endless, periodic material. A finished part with open faces
differs, the more so the thinner it is. You can solve such a part like this:"""


class Design(Reported):
    """What `design` returns: the dictionary of `--json`, which prints as the command's report.

    `rows()` gives one flat row, with dotted keys and without the tries. If a medium was built, the
    attribute `result` is its `Result`.

    Examples
    --------
    >>> found = hpcmedia.design("debye", 0.25, permeability=22.875, size=(200, 200, 100))
    >>> found.rows()[0]["size.z"], str(found)[:9]
    (100, 'Estimate:')
    """

    def __init__(self, values: Tree, result: "Result | Callable[[], Result] | None" = None) -> None:
        super().__init__(values)
        self._result = result

    @property
    def result(self) -> "Result":
        if self._result is None:
            raise AttributeError("an estimate has no medium; give design an output, or solve=True")
        if callable(self._result):
            self._result = self._result()
        return self._result

    def rows(self) -> list[Row]:
        """Just one, as `pandas.DataFrame` takes it."""
        by_axis = {
            key: dict(zip("xyz", self[key], strict=False))
            for key in ("size", "a")
            if isinstance(self[key], list)
        }
        return [dict(leaves(self | by_axis))]

    def _report(self) -> str:
        """Warnings are left out, since they were given as such."""
        notes = [f"Note: {note}" for note in remarks_in(self["notes"])]
        if self["estimate"]:
            return "\n".join([_of_estimate(self), *notes, "", self["command"]])
        solved = [line for name in _LABELS if self[name] for line in _of_property(self, name)]
        if self["permeability"] or self["tortuosity"]:
            notes += [_PART, *_checks_of_part(self), ""]
        rebuild = "This command builds the same medium, bit for bit:"
        return "\n".join([*_of_medium(self), *solved, "", *notes, rebuild, self["command"]])


def _checks_of_part(design: Tree) -> Iterator[str]:
    """A part has no loose pieces, unless it is 2D: those are pillars on a base."""
    part, axis = shlex.quote(design["output"] or "FILE.h5"), design["axis"]
    if len(as_list(design["size"])) != 2:
        medium, part = part, f"{part.removesuffix('.h5')}_part.tif"
        yield f"hpcmedia export {medium} -o {part} --connected"
    yield f"hpcmedia solve {part}{f' --axis {axis}' if axis else ''} --sides mirror"


def line_of_try(number: int, row: Tree, wanted: float | None, voxel_size: float | None) -> str:
    medium = f"{box_name(row['size'])}, {_settings(row)}"
    if not row["built"]:
        found = "the box cannot hold this medium"
    elif not row["value"]:
        found = "the pores do not percolate"
    else:
        found = f"{_LABELS[row['property']]} {amounts(row['property'], [row['value']], voxel_size)}"
        found += f" ({_miss(row['value'], wanted)})" if wanted else ""
        found += f", throats {row['throat_width']:.1f} voxels" if row["throat_width"] else ""
    return f"try {number}: {medium}: {found}" + " (a quick, rough try)" * row["rough"]


def _of_estimate(design: Tree) -> str:
    wanted, a, voxel = design["wanted"], design["a"], design["voxel_size"]
    if design["property"] == "permeability":
        goal = f"a permeability of {wanted:.6g} voxel²"
    else:
        goal = (
            f"the spreadability {design['phi'] - wanted:.6g} (excess {wanted:.6g}) "
            f"at Dt = {design['time']:.6g} voxel²"
        )
    where = "the infinite medium" if design["infinite_medium"] else "that box"
    length = f" ({format_length(a * voxel)})" if voxel else ""
    return f"Estimate: a = {a:.6g} voxels{length} for {goal} in {where}."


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
    own, axis, voxel = design[name], design["axis"], design["voxel_size"]
    yield ""
    if not own["value"]:
        yield f"{_LABELS[name]}: the pores do not percolate"
        return
    value, miss = amounts(name, [own["value"]], None), _miss(own["value"], own["wanted"])
    if name == "excess":
        yield f"{_LABELS[name]} at Dt = {design['time']:.6g} voxel²: {value}, {miss} from the goal"
    else:
        if own.get("darcy"):
            value = f"{amounts(name, [own['value']], voxel)} = {own['m2']:.4g} m² = {value}"
        yield f"{_LABELS[name]}{f' along {axis}' if axis else ''}: {value}, {miss} from the goal"
        if not axis:
            each = (f"{amounts(name, [own[x]], voxel)} along {x}" for x in "xyz" if x in own)
            yield f"  the mean of {', '.join(each)}"
        if own.get("stepped"):
            yield f"  with the voxels' steps left in, as in TauFactor, it is {own['stepped']:.4g}"
        width = own["throat_width"]
        throats = f", with throats {width:.1f} voxels wide" if width else ""
        yield f"  the grid's likely error is {_roughly(own['grid_error'], 'up to')}{throats}"
    yield f"  the scatter among other seeds is {_roughly(own['seed_scatter'], 'about')}"


def box_name(size: Any) -> str:
    return f"{size}³" if isinstance(size, int) else "×".join(map(str, size))


def _settings(medium: Tree) -> str:
    a = " ".join(f"{each:g}" for each in as_list(medium["a"]))
    connectivity = f", connectivity {medium['connectivity']:g}" * bool(medium["connectivity"])
    return f"a = {a}{connectivity}, seed {medium['seed']}"


def amounts(name: str, values: Sequence[float], voxel_size: float | None) -> str:
    """The range of a property's values. With a voxel size, a permeability is in darcy."""
    if name != "permeability":
        return span(values)
    if not voxel_size:
        return f"{span(values)} voxel²"
    return f"{span([value * voxel_size**2 / DARCY for value in values])} darcy"


def _miss(value: float, wanted: float) -> str:
    return f"{round(100 * (value / wanted - 1), 1) + 0:+.1f} %"


def _roughly(share: float | None, hedge: str) -> str:
    return "unknown" if share is None else roughly(share, f"{hedge} ")
