"""`hpcmedia solve`."""

import argparse
import json
import sys
from typing import Any

import hpcmedia
from hpcmedia.cli import running, status
from hpcmedia.cli.flags import add_flags, add_threads, keywords
from hpcmedia.core.console import say
from hpcmedia.parallel.launcher import detect
from hpcmedia.records.settings import IMAGE_OPTIONS

_NOT_YET = "not yet"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help="a result or an image")
    parser.add_argument("--property", metavar="{diffusion,flow}", help="(default: both)")
    parser.add_argument("--axis", metavar="{x,y,z}", help="(default: all)")
    parser.add_argument(
        "--conductivity", metavar="S0,S1", help="of the pores and the solid; adds conduction"
    )
    parser.add_argument(
        "--tol", type=float, metavar="X", help="the relative error to reach (default: 1e-3)"
    )
    parser.add_argument("--voxel-size", metavar="LENGTH", help="such as 2nm; adds m² and darcy")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the report")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a .vti file for the fields; adds checkpoints"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing output")
    add_threads(parser)
    add_flags(parser, "stopping and saving", ["walltime", "checkpoint_every"])
    add_flags(parser, "reading an image", [*IMAGE_OPTIONS, "periodic"])


def run(arguments: argparse.Namespace) -> int:
    running.prepare_process()
    running.leave_signals_to_the_run()
    try:
        solution = hpcmedia.solve(**keywords(arguments, "json"), comm="auto", verbose=True)
    except BaseException as error:
        if (so_far := getattr(error, "solution", None)) and detect().rank == 0:
            # A log that is gone must not hide the cause, nor change the exit status.
            say(_shown(so_far, arguments.json), sys.stdout)
        if arguments.output or not isinstance(error, hpcmedia.Stopped):
            raise
        # Not the status that asks a job script to repeat the command, which would begin anew.
        if detect().rank == 0:
            say(f"hpcmedia: {error}", sys.stderr)
        return status.INTERRUPTED
    if detect().rank == 0:
        print(_shown(solution, arguments.json), flush=True)
        if arguments.output and not arguments.json:
            print(f"the fields are in {arguments.output}", flush=True)
    return status.DONE if solution["converged"] else status.ABOVE_TOLERANCE


def _shown(solution: dict[str, Any], as_json: bool) -> str:
    return json.dumps(solution, allow_nan=False) if as_json else _report(solution)


def _report(solution: dict[str, Any]) -> str:
    axes = [axis for axis, value in solution["connected_porosity"].items() if value is not None]
    done = {
        name: [axis for axis in axes if steps[axis] is not None]
        for name, steps in solution["iterations"].items()
    }
    solved = [name for name in done if done[name]]
    physical = solution["physical"] or {}
    if solution["conductivities"] == [1, 0] and "diffusivity" in solved:
        solved.remove("conductivity")
    rows = [
        ("diffusivity", "diffusivity D/D₀", solution, "diffusivity"),
        ("diffusivity", "formation factor", solution, "formation_factor"),
        ("diffusivity", "tortuosity factor", solution, "tortuosity"),
        ("conductivity", "conductivity", solution, "conductivity"),
        ("permeability", "permeability (voxel²)", solution, "permeability"),
        ("permeability", "permeability (m²)", physical, "permeability"),
        ("permeability", "permeability (darcy)", physical, "permeability_darcy"),
    ]
    errors = [[solution["error"][n][axis] for n in solved if axis in done[n]] for axis in axes]
    lines = [f"{solution['source']}: porosity {solution['porosity']:.4g}", "", _line("", axes)]
    lines.append(_line("connected porosity", map(solution["connected_porosity"].get, axes)))
    lines += [
        _line(label, (tree[key][axis] if axis in done[name] else _NOT_YET for axis in axes))
        for name, label, tree, key in rows
        if name in solved and tree
    ]
    if solved:
        lines.append(_line("solver's error, at most", map(_largest, errors)))
    for name in solved:
        if tensor := solution[f"{name}_tensor"]:
            unit = " (voxel²)" * (name == "permeability")
            lines += ["", f"{name} tensor{unit}"]
            lines += [_line(f"  {axis}", row) for axis, row in zip(axes, tensor, strict=True)]
    notes = [f"note: {note}" for note in solution["notes"] if not note.startswith("warning: ")]
    return "\n".join([*lines, "", *notes])


def _largest(errors: list[float | None]) -> str | None:
    known = [error for error in errors if error is not None]
    return None if known != errors else f"{max(known):.2g}" if known else _NOT_YET


def _line(label: str, values: Any) -> str:
    shown = ("∞" if v is None else v if isinstance(v, str) else f"{v:.4g}" for v in values)
    return f"{label:<24}" + "".join(f"{cell:>12}" for cell in shown)
