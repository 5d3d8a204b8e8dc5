"""`hpcmedia info`."""

import argparse
import sys
import time
from pathlib import Path

from hpcmedia.cli import status
from hpcmedia.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a result, a checkpoint, or a running job's output"
    )


def run(arguments: argparse.Namespace) -> int:
    try:
        return _show(arguments.file)
    except InputError:
        # A run may have been renaming its files just then.
        time.sleep(0.1)
        return _show(arguments.file)


def _show(path: Path) -> int:
    from hpcmedia.io.runs.checkpoints import Checkpoints, verify_if_checkpoint
    from hpcmedia.io.runs.lock import lock_path

    if path.is_dir():
        raise InputError(f"{path} is a folder; give a result or a checkpoint")
    verify_if_checkpoint(path)
    found = Checkpoints(path).find(lambda line: print(line, file=sys.stderr))
    if found is None and not path.exists() and lock_path(path).exists():
        print(f"{path}: a run has begun, and has written no checkpoint yet")
        return status.DONE
    for name, value in _rows(found or path):
        print(f"{name + ':':<19}{value}")
    return status.DONE


def _rows(path: Path) -> list[tuple[str, object]]:
    from hpcmedia.core.units import format_length
    from hpcmedia.io.runs.states import read_summary
    from hpcmedia.run.report import position

    state, about = read_summary(path)
    progress = state.progress
    rows: list[tuple[str, object]] = [
        ("file", path),
        ("format", f"{about['format']}, version {about['format_version']}"),
        ("written by", f"hpcmedia {about['program_version']}"),
        ("target", state.problem.name),
        ("status", f"finished ({about['stopped']})" if "stopped" in about else "not finished"),
        ("progress", f"{position(state)}, after {progress.seconds:.1f} s"),
        ("error", f"{about.get('error', progress.best_error):.4g}"),
    ]
    if "paper_energy" in about:
        rows.append(("paper's energy", f"{about['paper_energy']:.4g}"))
    for name, value in vars(state.settings).items():
        if value is not None:
            rows.append((name, format_length(value) if name == "voxel_size" else value))
    return rows + [("note", note) for note in state.notes]
