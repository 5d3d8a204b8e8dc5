"""One rank against two, and a model of more."""

import math
from functools import partial
from typing import Any

import numpy as np

from benchmarks.kernel import constructed, line_seconds
from benchmarks.measure import Bench, heading, row, seconds_of
from hpcmedia.parallel.group import Group
from hpcmedia.stages.annealing.annealer import Annealer
from hpcmedia.stages.annealing.schedule import lines_per_round

_LATENCY = """
import time, numpy as np
from mpi4py import MPI
for count in (2 * 52, 2 * 1326):
    own, total = np.zeros((2, count), np.int64)
    began = time.perf_counter()
    for _ in range(5000):
        MPI.COMM_WORLD.Allreduce(own, total)
    if MPI.COMM_WORLD.rank == 0:
        print((time.perf_counter() - began) / 5000)
"""


def partition(bench: Bench) -> None:
    """one replica at 256³, on one rank and on two"""
    size = bench.size(256)
    cases: list[dict[str, Any]] = [
        {"model": "stealthy", "a": 5, "start": "field"},
        {"model": "debye", "a": 2, "kmax": 2.4, "rounds": 6, "tol": 0},
    ]
    heading(
        "target", "ranks", "error", "GB a rank", "annealing, s", "ratio", "whole run, s", "ratio"
    )
    for case in bench.some(cases):
        common, times = case | {"phi": 0.5, "size": size, "replicas": 1}, []
        for ranks in (1, 2):
            whole, result = bench.construct(ranks, **common)
            start, _ = bench.construct(ranks, **common | {"rounds": 0})
            times.append(np.array([whole.seconds - start.seconds, whole.seconds]))
            pairs = np.column_stack([times[-1], times[0] / times[-1]]).ravel().tolist()
            row(
                f"{result.target}, K* = {result.settings.kmax:.3g}",
                ranks,
                result.error,
                whole.gigabytes,
                *pairs,
            )


def replicas(bench: Bench) -> None:
    """a round of one replica on one rank, and of two on two; debye a = 5 at 128³"""
    case: Any = {"model": "debye", "a": 5, "phi": 0.5, "size": bench.size(128), "tol": 0}

    def round_seconds(ranks: int) -> float:
        short, long = (bench.construct(ranks, **case, rounds=n)[1].seconds for n in (1, 61))
        return (long - short) / 60

    one, two = np.min([[round_seconds(1), round_seconds(2)] for _ in bench.some(range(3))], axis=0)
    heading("one, ms", "two, ms", "ratio")
    row(1e3 * one, 1e3 * two, two / one)


def scaling_model(bench: Bench) -> None:
    """measured costs of a line, and the speed-up that they predict for a group of P ranks"""
    small, large = map(float, bench.python("-c", _LATENCY, ranks=2).output.split())
    print(f"allreduce of 104 and 2652 numbers: {1e6 * small:.1f} and {1e6 * large:.1f} µs\n")
    groups = (2, 4, 8, 16, 32, 64)
    heading(
        "target",
        "L",
        "shells",
        "pass, µs",
        "unshared, µs",
        "transform, µs",
        *(f"P = {p}" for p in groups),
    )
    cases = [(model, full) for full in (128, 256, 512) for model in ("stealthy", "debye")]
    for model, full in bench.some(cases):
        objective, medium = constructed(
            model=model, a=5, phi=0.5, size=bench.size(full), start="field", rounds=3
        )
        unshared = line_seconds(objective, medium, passes=False)
        passing = line_seconds(objective, medium) - unshared
        annealer = Annealer(objective, Group(), 1)
        transform = seconds_of(partial(annealer.read, medium, 0)) / lines_per_round(objective)
        allreduce = (
            small + (large - small) * (annealer.read(medium, 0).state.sums.size - 104) / 2548
        )
        # About a quarter of that goes on sorting the modes, which is not shared.
        shared, serial = passing + 0.75 * transform, unshared + 0.25 * transform
        gains = [
            (shared + serial) / (shared / p + serial + allreduce * math.log2(p))
            if p <= objective.modes.shell_count
            else "–"
            for p in groups
        ]
        row(
            model,
            objective.size,
            objective.modes.shell_count,
            1e6 * passing,
            1e6 * unshared,
            1e6 * transform,
            *gains,
        )
