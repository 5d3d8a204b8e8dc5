"""What more ranks give, against what the machine can give at all."""

import math
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import hpcmedia
from benchmarks.measure import Bench, Process, heading, row, seconds_of

_CONSTRUCT = ("-m", "hpcmedia", "construct", "--model=debye", "--phi=0.5", "--seed=1", "--force")


def _gains(run: Callable[[int, str], Process], counts: tuple[int, ...]) -> None:
    """The ceiling is what two separate serial runs gain by running side by side."""
    alone = run(1, "alone")
    with ThreadPoolExecutor(2) as pool:
        ceiling = 2 * alone.seconds / seconds_of(lambda: list(pool.map(run, (1, 1), "ab")))
    print(f"the ceiling is {ceiling:.2f}\n")
    heading("ranks", "seconds", "gain", "of the ceiling", "GB a rank", "of the serial run's")
    for ranks in counts:
        process = run(ranks, "together") if ranks > 1 else alone
        gain, memory = alone.seconds / process.seconds, process.gigabytes
        row(ranks, process.seconds, gain, gain / ceiling, memory, memory / alone.gigabytes)


def samples(bench: Bench) -> None:
    """8 samples of debye a = 5 at 128³, as whole processes"""
    case = (*_CONSTRUCT, "--a=5", f"--size={bench.size(128)}", "--samples=8", "-o")
    _gains(
        lambda n, name: bench.python(*case, bench.folder / f"{name}{{seed}}.h5", ranks=n), (1, 2)
    )


def one_box(bench: Bench) -> None:
    """debye a = 10 at 512³ with --replicas 1, as whole processes; 4 ranks are for their memory"""
    case = (*_CONSTRUCT, "--a=10", f"--size={bench.size(512)}", "--replicas=1", "-o")
    _gains(lambda n, name: bench.python(*case, bench.folder / f"{name}.h5", ranks=n), (1, 2, 4))


def largest(bench: Bench) -> None:
    """debye a = 10 at 1024³ on two ranks, killed after its first checkpoint and then repeated"""
    import psutil

    output, size = bench.folder / "largest.h5", bench.size(1024)
    case = (*_CONSTRUCT, "--a=10", f"--size={size}", "--replicas=1", "-o", str(output))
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
    second, facts = bench.python(*case, ranks=2), hpcmedia.info(output)
    heading("L", "seconds to the kill", "seconds after", "resumed", "error", "GB a rank")
    row(size, before, second.seconds, "resuming" in second.output, facts["error"], second.gigabytes)


def replicas(bench: Bench) -> None:
    """a round of one replica on one rank, and of two on two; debye a = 5 at 128³"""
    case: Any = {"model": "debye", "a": 5, "phi": 0.5, "size": bench.size(128), "tol": 0}

    def round_seconds(ranks: int) -> float:
        short, long = (bench.construct(ranks, **case, rounds=n)[1].seconds for n in (1, 61))
        return (long - short) / 60

    one = two = math.inf
    for _ in bench.some(range(2)):
        one, two = min(one, round_seconds(1)), min(two, round_seconds(2))
    heading("one, ms", "two, ms", "ratio")
    row(1e3 * one, 1e3 * two, two / one)
