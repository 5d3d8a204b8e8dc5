"""The paper's cases: error, cost and stray voxels."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.measure import Bench, fft_seconds, heading, row
from hpcmedia.core.packing import pack
from hpcmedia.descriptors.isolation import count_isolated
from hpcmedia.parallel.slab import Slab

_MODELS = ("debye", "hyperuniform", "antihyperuniform")
_LENGTHS, _FRACTIONS = (5, 10, 25), (0.25, 0.5, 0.75)
_REPEATS = 3


def default_runs(bench: Bench) -> None:
    """the analytic models at 128³, as whole processes"""
    _table(bench, [{"model": model, "a": a} for model, a in itertools.product(_MODELS, _LENGTHS)])


def wide_runs(bench: Bench) -> None:
    """the same with --kmax 1.57"""
    cases = itertools.product(_MODELS, _LENGTHS)
    _table(bench, [{"model": model, "a": a, "kmax": 1.57} for model, a in cases])


def _table(bench: Bench, cases: list[dict[str, Any]]) -> None:
    """Each row is the worst over the three volume fractions, of the shortest times on all cores."""
    size, costs = bench.size(128), []
    ways = {"all cores": (bench, True), "one core": (bench, False)}
    ways |= {"released": (replace(bench, checkout=bench.released), False)} if bench.released else {}
    heading("model", "a", "K*", "error", "paper's energy", "isolated %", "seconds", "FFTs")
    for case in bench.some(cases):
        found = []
        for phi in bench.some(_FRACTIONS):
            settings: dict[str, Any] = case | {"phi": phi, "size": size}
            unit = fft_seconds(size)
            runs = [
                [each.construct(all_cores=cores, **settings) for each, cores in ways.values()]
                for _ in bench.some(range(_REPEATS))
            ]
            seconds = np.min([[process.seconds for process, _ in turn] for turn in runs], axis=0)
            costs.append(seconds / unit)
            result = runs[0][0][1]
            isolated = 100 * count_isolated(Slab.whole(pack(result.medium)), size) / size**3
            found.append([result.error, result.paper_energy, isolated, seconds[0], costs[-1][0]])
        row(case["model"], case["a"], result.settings.kmax, *np.max(found, axis=0).tolist())
    print(f"\nan FFT on one core: {1e3 * unit:.1f} ms")
    for name, column in zip(ways, np.transpose(costs), strict=True):
        print(f"{name}: median {np.median(column):.1f} FFTs, worst {column.max():.1f}")
    for words in (["--help"], ["construct", "--help"], ["info", str(bench.folder / "out.h5")]):
        seconds = min(bench.python("-m", "hpcmedia", *words).seconds for _ in range(3))
        print(
            f"{' '.join(words[:2] if '--help' in words else words[:1])}: {seconds / unit:.1f} FFTs"
        )
