"""`solve` as a long, divided run: each rank's memory, and going on after a kill."""

import json
import subprocess
import sys
import time
from pathlib import Path

import hpcmedia
from benchmarks.measure import Bench, heading, row

RANKS = 8


def _medium(bench: Bench, size: int) -> Path:
    path = bench.folder / f"debye_{size}.h5"
    flags = f"--model debye --a {min(5, size / 12)} --phi 0.5 --size {size} --seed 1"
    bench.python("-m", "hpcmedia", "construct", *flags.split(), "-o", path)
    return path


def _command(medium: Path, name: str, *flags: object) -> list[str]:
    words = ["-m", "hpcmedia", "solve", medium, "--property", name, "--axis", "z", "--json", *flags]
    return list(map(str, words))


def memory(bench: Bench) -> None:
    """diffusion along z at porosity 0.5: the largest rank's peak, less that of a tiny run"""
    heading("L", "output", "GB on 1 rank", f"GB on each of {RANKS}", "share")
    size, output = bench.size(512), bench.folder / "fields.vti"
    media = _medium(bench, size), _medium(bench, 16)
    saving = ["-o", output, "--force", "--checkpoint-every", 0]
    for flags in bench.some([saving, []]):
        peaks = []
        for ranks in (1, RANKS):
            large, tiny = (
                bench.python(*_command(each, "diffusion", "--threads", 1, *flags), ranks=ranks)
                for each in media
            )
            peaks.append(large.gigabytes - tiny.gigabytes)
        row(size, "with checkpoints" if flags else "none", *peaks, peaks[1] / peaks[0])
    output.unlink()


def killed(bench: Bench) -> None:
    """flow along z at porosity 0.5, killed after its first checkpoint and then repeated"""
    heading("L", "killed after", "seconds to go on", "bytes per voxel", "steps", "permeability")
    size, output = bench.size(512), bench.folder / "killed.vti"
    command = _command(_medium(bench, size), "flow", "-o", output)
    often = ["--checkpoint-every", "0"] * (bench.shrink > 1)
    with subprocess.Popen(
        [sys.executable, *command, *often], cwd=bench.checkout, stderr=subprocess.DEVNULL
    ) as first:
        while first.poll() is None and not Path(f"{output}.checkpoint").exists():
            time.sleep(0.01)
        first.kill()
    progress = hpcmedia.info(output)["progress"]
    rest = bench.python(*command)
    solution = json.loads(next(line for line in rest.output.splitlines() if line[:1] == "{"))
    steps, value = solution["iterations"]["permeability"]["z"], solution["permeability"]["z"]
    row(size, progress, rest.seconds, 1e9 * rest.gigabytes / size**3, steps, value)
    output.unlink()
