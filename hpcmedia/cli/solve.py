"""`hpcmedia solve`."""

import argparse
import json
from typing import Any

import hpcmedia
from hpcmedia.cli import status
from hpcmedia.cli.flags import add_flags, keywords
from hpcmedia.cli.running import prepare_process
from hpcmedia.parallel.launcher import detect
from hpcmedia.records.settings import IMAGE_OPTIONS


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
    parser.add_argument("-o", "--output", metavar="FILE", help="write the fields to a .vti file")
    parser.add_argument("--force", action="store_true", help="replace an existing output")
    add_flags(parser, "reading an image", [*IMAGE_OPTIONS, "periodic"])


def run(arguments: argparse.Namespace) -> int:
    prepare_process()
    solution = hpcmedia.solve(**keywords(arguments, "json"), comm="auto", verbose=True)
    if detect().rank == 0:
        print(json.dumps(solution, allow_nan=False) if arguments.json else _report(solution))
        if arguments.output and not arguments.json:
            print(f"the fields are in {arguments.output}", flush=True)
    return status.DONE if solution["converged"] else status.ABOVE_TOLERANCE


def _report(solution: dict[str, Any]) -> str:
    axes = [axis for axis, value in solution["connected_porosity"].items() if value is not None]
    solved = [name for name, steps in solution["iterations"].items() if steps[axes[0]] is not None]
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
    errors = [[solution["error"][name][axis] for name in solved] for axis in axes]
    lines = [f"{solution['source']}: porosity {solution['porosity']:.4g}", "", _line("", axes)]
    lines.append(_line("connected porosity", map(solution["connected_porosity"].get, axes)))
    lines += [
        _line(label, map(tree[key].get, axes))
        for name, label, tree, key in rows
        if name in solved and tree
    ]
    lines.append(
        _line("solver's error, at most", (None if None in e else f"{max(e):.2g}" for e in errors))
    )
    for name in solved:
        if tensor := solution[f"{name}_tensor"]:
            unit = " (voxel²)" * (name == "permeability")
            lines += ["", f"{name} tensor{unit}"]
            lines += [_line(f"  {axis}", row) for axis, row in zip(axes, tensor, strict=True)]
    notes = [f"note: {note}" for note in solution["notes"] if not note.startswith("warning: ")]
    return "\n".join([*lines, "", *notes])


def _line(label: str, values: Any) -> str:
    shown = ("∞" if v is None else v if isinstance(v, str) else f"{v:.4g}" for v in values)
    return f"{label:<24}" + "".join(f"{cell:>12}" for cell in shown)
