"""What more threads and ranks give, against what the machine can give at all."""

import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import hpcmedia
from benchmarks.measure import Bench, Process, heading, row
from hpcmedia.run.memory import PROGRAM

_CONSTRUCT = ("-m", "hpcmedia", "construct", "--phi=0.5", "--seed=1", "--force")
_DEBYE, _STEALTHY = ("--model=debye", "--a=10"), ("--model=stealthy", "--a=5")
_MANY = 8

# From a name for its output to the arguments of Python.
Command = Callable[[str], tuple[object, ...]]


def _construct(bench: Bench, size: int, *flags: str, ending: str = ".h5") -> Command:
    # A shrunk box is below the size from which ranks share it by default.
    shared = ["--replicas=1"] * (bench.shrink > 1)
    case = (*_CONSTRUCT, *flags, *shared, f"--size={bench.size(size)}", "-o")
    return lambda name: (*case, bench.folder / f"{name}{ending}")


def _gains(bench: Bench, works: list[tuple[str, Command, int]]) -> None:
    """Each is a name, a command and its repeats. The ways take turns, and the shortest times count.

    The ceiling is what two separate runs on one core each gain by running side by side.
    """

    def side_by_side(command: Command) -> Process:
        with ThreadPoolExecutor(2) as pool:
            pair = pool.map(lambda name: bench.python(*command(name)), "ab")
        return max(pair, key=lambda process: process.seconds)

    def afresh(way: Callable[[], Process]) -> float:
        """Finished samples would be kept."""
        for path in bench.folder.glob("[abr]_*.h5"):
            path.unlink()
        return way().seconds

    names = "seconds on one core", "÷ released", "ceiling", "two threads gain", "two ranks gain"
    heading("work", *names)
    for name, command, repeats in works:
        ways: dict[str, Callable[[], Process]] = {
            "one": partial(bench.python, *command("a")),
            "threads": partial(bench.python, *command("a"), all_cores=True),
            "ranks": partial(bench.python, *command("a"), ranks=2, all_cores=True),
            "pair": partial(side_by_side, command),
        }
        if bench.released:
            ways["released"] = partial(
                replace(bench, checkout=bench.released).python, *command("r")
            )
        times = [[afresh(way) for way in ways.values()] for _ in bench.some(range(repeats))]
        one, threads, ranks, pair, *old = np.min(times, axis=0).tolist()
        row(name, one, one / old[0] if old else "–", 2 * one / pair, one / threads, one / ranks)


def cores(bench: Bench) -> None:
    """one core, two threads and two ranks at 256³, as whole processes with no flags for either"""
    debye = _construct(bench, 256, *_DEBYE)
    bench.python(*debye("medium"))
    # An earlier release would refuse this one's result.
    np.save(path := bench.folder / "medium.npy", hpcmedia.load(bench.folder / "medium.h5").medium)
    flow = ("-m", "hpcmedia", "solve", path, "--periodic", "--property=flow", "--axis=z")
    _gains(
        bench,
        [
            ("debye a = 10", debye, 7),
            ("stealthy a = 5", _construct(bench, 256, *_STEALTHY), 5),
            ("flow along z", lambda _: flow, 2),
        ],
    )


def one_box(bench: Bench) -> None:
    """the same for debye a = 10 at 512³"""
    _gains(bench, [("debye a = 10", _construct(bench, 512, *_DEBYE), 1)])


def samples(bench: Bench) -> None:
    """the same for 8 samples of debye a = 5 at 128³"""
    case = _construct(bench, 128, "--model=debye", "--a=5", "--samples=8", ending="_{seed}.h5")
    _gains(bench, [("8 samples", case, 3)])


def memory(bench: Bench) -> None:
    """whole runs at 512³: the largest rank's peak, less that of a tiny run on as many ranks"""
    heading(
        "medium",
        "GB on 1 rank",
        f"GB on each of {_MANY}",
        "share",
        "the guard's GB on 1",
        "on each",
    )
    for flags in bench.some([_DEBYE, _STEALTHY]):
        large = _construct(bench, 512, *flags)("a")
        # Like the large run, it does not anneal, and so it loads the same libraries.
        tiny = (*large, "--size=32", "--replicas=1", "--rounds=0")
        counts = 1, _MANY if bench.shrink == 1 else 2
        one, many = (
            bench.python(*large, ranks=n).gigabytes - bench.python(*tiny, ranks=n).gigabytes
            for n in counts
        )
        case: dict[str, Any] = dict(flag[2:].split("=") for flag in flags)
        case |= {"phi": 0.5, "replicas": 1, "size": bench.size(512)}
        guard = [
            (hpcmedia.preview(case, ranks=n)["bytes_per_rank"] - PROGRAM) / 1e9 for n in counts
        ]
        row(" ".join(flags), one, many, many / one if one else "–", *guard)


def largest(bench: Bench) -> None:
    """debye a = 10 at 1024³ on two ranks, killed after its first checkpoint and then repeated"""
    import psutil

    output, size = bench.folder / "largest.h5", bench.size(1024)
    case = list(map(str, _construct(bench, 1024, *_DEBYE)("largest")))
    began, every = time.perf_counter(), f"--checkpoint-every={60 * (bench.shrink == 1)}"
    first = psutil.Popen(
        [*bench.launcher(2), sys.executable, *case, every], stdout=subprocess.DEVNULL
    )
    while first.poll() is None and not output.with_suffix(".h5.checkpoint").exists():
        time.sleep(0.01)
    for process in [*first.children(recursive=True), first] if first.poll() is None else []:
        process.kill()
    first.wait()
    before = time.perf_counter() - began
    second, result = bench.python(*case, ranks=2), hpcmedia.load(output)
    heading(
        "L",
        "seconds to the kill",
        "seconds after",
        "resumed",
        "steps",
        "rounds",
        "error",
        "GB per rank",
    )
    steps, rounds = len(result.history.start_error) - 1, len(result.history.error)
    resumed = "resuming" in second.output
    row(size, before, second.seconds, resumed, steps, rounds, result.error, second.gigabytes)
