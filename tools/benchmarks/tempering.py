"""Tempering against the best of as many separate runs, with the same rounds each."""

import math
import warnings
from typing import Any

import numpy as np
from scipy import stats

import hpcmedia
from benchmarks.measure import Bench, heading, row

_REPLICAS, _SEEDS, _ZERO = 8, 24, 1e-12
# The side, φ, K and the rounds. The ladder was tuned on other seeds than these.
_STEALTHY = [
    (8, 0.125, 3.0, 200),
    (10, 0.125, 2.9, 300),
    (10, 0.125, 2.9, 1000),
    (10, 0.25, 2.9, 300),
    (12, 0.25, 2.2, 300),
    (20, 0.5, 1.57, 100),
]


def against_annealing(bench: Bench) -> None:
    """8 replicas against 8 runs: median errors, seeds that reach zero, and a rank-sum test"""
    cases: dict[str, dict[str, Any]] = {
        f"stealthy, L = {size}, φ = {phi}, K = {k}, {rounds} rounds": {
            "model": "stealthy",
            "size": size,
            "phi": phi,
            "a": 2 * math.pi / k,
            "rounds": rounds,
        }
        for size, phi, k, rounds in _STEALTHY
    }
    cases["debye, L = 8, φ = 0.3, a = 1, 150 rounds"] = {
        "model": "debye",
        "size": 8,
        "phi": 0.3,
        "a": 1,
        "rounds": 150,
    }
    heading("case", "tempering", "zeros", "separate runs", "zeros", "ratio", "p")
    for name in bench.some(list(cases)):
        seeds = bench.some(range(_SEEDS))
        together = np.array([_error(cases[name], seed, _REPLICAS) for seed in seeds])
        apart = np.array(
            [
                min(_error(cases[name], 100 + _REPLICAS * seed + i, 1) for i in range(_REPLICAS))
                for seed in seeds
            ]
        )
        cells = [(float(np.median(each)), (each <= _ZERO).sum()) for each in (together, apart)]
        chance = float(stats.mannwhitneyu(together, apart).pvalue)
        row(name, *cells[0], *cells[1], cells[0][0] / cells[1][0], chance)


def _error(case: dict[str, Any], seed: int, replicas: int) -> float:
    with warnings.catch_warnings(action="ignore", category=hpcmedia.HpcmediaWarning):
        result = hpcmedia.construct(case | {"tol": _ZERO, "replicas": replicas, "seed": seed})
    return max(result.error, _ZERO)
