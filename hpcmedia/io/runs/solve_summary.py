"""What `info` says of a solve's checkpoint, or of its finished file of fields."""

from pathlib import Path
from typing import Any

from hpcmedia.io.images.crop import format_shape
from hpcmedia.io.runs import solve_schema
from hpcmedia.io.runs.checkpoints import SOLVE_CHECKPOINT, is_solve_checkpoint
from hpcmedia.records.solved import SolveState


def describe_solve(found: Path) -> dict[str, Any] | None:
    """None for any other file."""
    if is_solve_checkpoint(found):
        about = {"file": str(found), "format": SOLVE_CHECKPOINT}
        about["status"] = "not finished; repeat the solve command to go on"
        return about | _described(solve_schema.read_checkpoint(found))
    if state := solve_schema.read_finished(found):
        about = {"file": str(found), "format": "fields of hpcmedia solve", "status": "finished"}
        return about | _described(state)
    return None


def stored_sides(output: Path, dimensions: int) -> dict[str, float | None]:
    """A voxel's sides by the axes' names, in a file of fields. Those of format 2 are of cubes."""
    state = solve_schema.read_finished(output)
    names = _axes(state) if state else "zyx"[-dimensions:]
    sides = state and state.problem.get("voxel_sides")
    return dict(zip(names[::-1], sides or [1.0] * dimensions, strict=True))


def _axes(state: SolveState) -> str:
    return state.problem.get("axes") or "zyx"[-len(state.problem["shape"]) :]


def _described(state: SolveState) -> dict[str, Any]:
    problem, names = state.problem, _axes(state)
    progress = f"after {state.seconds:.1f} s"
    if underway := state.underway:
        progress = f"step {underway.stopping['iterations']} of the {underway.name} along "
        progress += f"{names[underway.axis]}, after {state.seconds:.1f} s"
    numbers = {
        name: ", ".join(
            f"{each.value:.6g} along {names[axis]}"
            + (f" (smooth: {each.smooth:.6g})" if each.smooth else "")
            for axis, each in sorted(solved.directions.items(), reverse=True)
        )
        or "not yet solved"
        for name, solved in state.solved.items()
    }
    settings = {name: problem[name] for name in ("periodic", "axis", "conductivity", "tol")}
    settings |= {name: problem[name] for name in ("sides", "voxel_sides") if problem.get(name)}
    sample = {"sample": f"{format_shape(problem['shape'])} voxels", "progress": progress}
    return sample | numbers | {"settings": settings, "notes": []}
