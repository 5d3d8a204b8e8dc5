"""Timing, and running whole processes."""

import compileall
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import fft

import hpcmedia
from hpcmedia.objectives.objective import Objective, objective_for
from hpcmedia.targets.building import build_target

T = TypeVar("T")

# Linux hands a parent's peak memory down to its child, so a small process stands in between.
_WATCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
print(time.perf_counter() - began, peak, used.ru_utime + used.ru_stime)
sys.exit(status not in (0, 3))
"""


@dataclass(frozen=True)
class Process:
    """`gigabytes` is the peak of its largest rank."""

    seconds: float
    gigabytes: float
    cpu_seconds: float
    output: str


@dataclass(frozen=True)
class Bench:
    folder: Path
    shrink: int
    released: Path | None = None
    scans: Sequence[str] = ()
    checkout: Path = Path(__file__).resolve().parents[2]

    def size(self, full: int) -> int:
        return max(full // self.shrink, 12)

    def some(self, cases: Sequence[T]) -> Sequence[T]:
        return cases if self.shrink == 1 else cases[:1]

    def warm_cache(self) -> None:
        """Both the kernels and Python's bytecode, as an installation has them."""
        hpcmedia.doctor(compile=True)
        compileall.compile_dir(self.checkout / "hpcmedia", quiet=1)
        if self.released:
            compileall.compile_dir(self.released / "hpcmedia", quiet=1)
            replace(self, checkout=self.released).python("-m", "hpcmedia", "doctor", "--compile")

    def launcher(self, ranks: int) -> list[str]:
        places = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return [shutil.which("mpiexec", path=places) or "mpiexec", "-n", str(ranks)] * (ranks > 1)

    def python(self, *arguments: object, ranks: int = 1, all_cores: bool = False) -> Process:
        """Each rank has one thread, unless `all_cores` leaves that to the program."""
        variables = os.environ | {"OMP_NUM_THREADS": "1"}
        if all_cores:
            del variables["OMP_NUM_THREADS"]
        command = [*self.launcher(ranks), sys.executable, *map(str, arguments)]
        output = subprocess.check_output(
            [sys.executable, "-c", _WATCHER, *command],
            cwd=self.checkout,
            env=variables,
            stderr=subprocess.STDOUT,
            text=True,
        )
        *said, last = output.splitlines()
        seconds, gigabytes, cpu_seconds = map(float, last.split())
        return Process(seconds, gigabytes, cpu_seconds, "\n".join(said))

    def construct(
        self, ranks: int = 1, all_cores: bool = False, **settings: Any
    ) -> tuple[Process, hpcmedia.Result]:
        """The command, from the start of Python to its end."""
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
        path = self.folder / "out.h5"
        path.unlink(missing_ok=True)
        process = self.python(
            "-m",
            "hpcmedia",
            "construct",
            "--seed=1",
            *flags,
            "-o",
            path,
            ranks=ranks,
            all_cores=all_cores,
        )
        return process, hpcmedia.load(path)


def objective_of(**settings: Any) -> Objective:
    given = hpcmedia.Settings(**settings)
    return objective_for(build_target(given)[0], given.match, given.weights)


def seconds_of(
    action: Callable[[], object], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest of several, since other work on the machine can only add."""
    times = []
    for _ in range(repeats):
        began = clock()
        action()
        times.append(clock() - began)
    return min(times)


def fft_seconds(size: int) -> float:
    field = np.random.default_rng(0).random((size,) * 3)
    return seconds_of(lambda: fft.rfftn(field), 7 if size < 300 else 2, time.process_time)


def heading(*names: str) -> None:
    print(f"| {' | '.join(names)} |\n|{'---|' * len(names)}")


def row(*cells: object) -> None:
    shown = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(shown)} |", flush=True)
