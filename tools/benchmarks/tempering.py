"""Tempering against the best of as many independent runs, with the same rounds each."""

from typing import Any

import numpy as np

import hpcmedia
from benchmarks.measure import Bench, heading, row

_REPLICAS = 8


def against_annealing(bench: Bench) -> None:
    """8 replicas against 8 runs; the median error over seeds, and how many reach zero energy"""
    appendix = {"size": 8, "phi": 0.125, "a": 2.094}
    cases: list[tuple[dict[str, Any], int, int]] = [
        (appendix, 100, 20),
        (appendix, 400, 20),
        ({"size": 64, "phi": 0.25, "a": 5, "start": "field"}, 100, 3),
    ]
    heading("stealthy case", "rounds", "seeds", "tempering", "zeros", "independent", "zeros")
    for case, rounds, seeds in bench.some(cases):

        def error(seed: int, replicas: int, case: Any = case, rounds: int = rounds) -> float:
            options = {"model": "stealthy", "tol": 1e-12, "rounds": rounds, "replicas": replicas}
            return hpcmedia.construct(hpcmedia.Settings(**case | options, seed=seed)).error

        chosen = bench.some(range(seeds))
        together = np.array([error(seed, _REPLICAS) for seed in chosen])
        apart = np.array(
            [min(error(100 * seed + i, 1) for i in range(_REPLICAS)) for seed in chosen]
        )
        cells = [
            cell
            for errors in (together, apart)
            for cell in (float(np.median(errors)), (errors <= 1e-12).sum())
        ]
        row(f"L = {case['size']}, a = {case['a']}", rounds, len(chosen), *cells)
