"""What the user should know about a solution. `names` are those of the array's axes."""

from collections.abc import Callable, Iterator

from hpcmedia.analysis.solution_task import Domain, SolveTask
from hpcmedia.analysis.solution_tree import voxel_error
from hpcmedia.core.notes import TOLERABLE, Note, warning
from hpcmedia.core.wording import listed, percent
from hpcmedia.records.solved import Direction, Solved

# The estimate is no bound: above this, a smooth value is recommended only with a reservation.
_GOOD = 0.05
# The kinds of note that a design or a mean picks out.
CLOSED, BROKEN, UNRESOLVED, STEPPED = "closed pores", "broken conductor", "unresolved", "stepped"
_QUOTE = "quote the smooth values, which correct for them"


def conditions(domain: Domain, task: SolveTask, masked: bool) -> Iterator[str]:
    if domain.periodic:
        yield "periodic boundaries, with a mean gradient along one axis at a time"
    else:
        fluid = "slips along them, as along mirrors" if task.mirror else "does not slip on them"
        walls = f", and the fluid {fluid}" * ("permeability" in task.names)
        yield f"fixed values on the two faces across each axis; the sides are sealed{walls}"
    if masked:
        yield "the outside is sealed; porosity and cross-sections count only the inside"
    if len(domain.axes) == 2 and not domain.planar:
        yield "a 2D image is solved as the section of a prism; a 3D medium conducts better"
    if max(domain.sides) > 1:
        yield "the voxels are not cubes; a length in voxels counts their shortest side"
    if task.conductivities:
        words = {"pore": "the pores", "solid": "the solid"}
        values = [
            f"{value:.10g} in {words.get(phase, f'label {phase}')}"
            for phase, value in task.conductivities.items()
        ]
        yield f"the conductivity is {listed(values)}"
    if not domain.has_pores:
        yield "only conduction is solved; for diffusion and flow, name the pores with --pore"


def cautions(
    solved: dict[str, Solved], names: str, connected: dict[str, float], crop: str | None, finer: str
) -> Iterator[str]:
    """`connected` is the porosity by axis. `crop` takes a box inside a sample with an outside."""
    if closed := listed([name for name, porosity in connected.items() if not porosity]):
        text = f"the pores do not percolate along {closed}, so nothing passes through them"
        yield Note(text, CLOSED)
    if broken := _along(solved.get("conductivity", Solved()), names, lambda each: not each.value):
        yield Note(f"the conducting phase does not percolate along {broken}", BROKEN)
    for name, one in solved.items():
        yield from _grid_errors(name, one, names, finer)
    flow = solved.get("permeability", Solved())
    if axes := _along(flow, names, lambda each: (each.side_cost or 0) > TOLERABLE):
        cost = max(each.side_cost or 0 for each in flow.directions.values())
        box = f"take a box inside the sample with {crop} and " if crop else ""
        yield warning(
            f"the side walls lower the permeability along {axes}, by up to about "
            f"{percent(cost)}; for that of the bulk, {box}solve with --sides mirror"
        )


def near_miss(what: str, axes: list[str]) -> str:
    return warning(
        f"along {listed(axes)}, only corner contacts or walls of one or two voxels cut "
        f"{what}; on a finer grid, a path may be open"
    )


def _grid_errors(name: str, solved: Solved, names: str, finer: str) -> Iterator[str]:
    def is_unresolved(each: Direction) -> bool:
        return (each.grid_error or 0) > TOLERABLE

    def is_stepped(each: Direction) -> bool:
        return (voxel_error(each) or 0) > TOLERABLE and not is_unresolved(each)

    off = f"off by over {percent(TOLERABLE)}"
    if axes := _along(solved, names, is_unresolved):
        cause = f"even the smooth value may be {off}, owing to narrow gaps or corner contacts"
        if name == "permeability":
            cause = f"it may be {off}, owing to narrow throats or sharp edges"
        limit = f"resolution limits the {name} along {axes}"
        yield warning(f"{limit}: {cause}", UNRESOLVED, name, finer)
    if axes := _along(solved, names, is_stepped):
        cure = _QUOTE
        if rough := _along(solved, names, lambda d: is_stepped(d) and (d.grid_error or 0) > _GOOD):
            cure += f", though along {rough} they may still be off by 5 to 10 %"
        cause = f"the voxels' stepped walls may put the {name} along {axes} {off}"
        yield warning(cause, STEPPED, name, cure)


def only_the_graver(note: Note, unresolved: set[str]) -> Note:
    """Among many files, one that is unresolved outweighs the milder doubt of a smooth value."""
    is_outweighed = note.kind == STEPPED and note.subject in unresolved
    return note.with_cure(f"{_QUOTE} except where resolution limits it") if is_outweighed else note


def failures(
    solved: dict[str, Solved], names: str, tolerance: float, left: dict[str, list[str]]
) -> Iterator[str]:
    for name, each in solved.items():
        for axis, direction in each.directions.items():
            if not direction.error <= tolerance:
                yield warning(
                    f"the {name} along {names[axis]} did not converge: its error stayed at "
                    f"{direction.error:.2g}, above {tolerance:g}; raise --tol"
                )
    for name, axes in left.items():
        yield f"the {name} is not yet solved along {listed(axes)}"


def _along(solved: Solved, names: str, holds: Callable[[Direction], bool]) -> str:
    return listed([names[axis] for axis, each in solved.directions.items() if holds(each)])
