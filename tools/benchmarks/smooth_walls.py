"""The correction for stepped walls: what it costs, and whether a large error ever goes unseen."""

import collections
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

import hpcmedia
from benchmarks.measure import Bench, heading, row
from benchmarks.smooth_shapes import Case, family, sampled
from hpcmedia.transport.solvers.steps import Steps

# By the number of dimensions: the grids that are judged, and the one that stands for the truth.
COARSE = {2: (16, 24, 33, 48, 96), 3: (12, 16, 21, 28, 40)}
FINE = {2: 512, 3: 120}
# The estimate of the grid's error was fitted to the seeds below these.
SEEDS = range(50, 62)


@dataclass(frozen=True)
class Outcome:
    """The relative errors of two values, and whether the smooth one or either has a warning."""

    voxels: float
    smooth: float
    smooth_is_doubted: bool
    is_warned: bool

    @property
    def is_missed(self) -> bool:
        return max(self.voxels, self.smooth) > 0.1 and not self.is_warned


def _solve(medium: Any, **options: Any) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=hpcmedia.HpcmediaWarning):
        return hpcmedia.solve(medium, property="diffusion", threads=1, **options)


def outcomes(case: Case, sizes: tuple[int, ...], fine: int) -> Iterator[Outcome]:
    """Of the conductivity, or of the tortuosity if the solid insulates."""
    name, exact = "conductivity" if case.solid else "diffusivity", None
    for size in (fine, *sizes):
        medium = sampled(case.shape, [size] * case.dimensions)
        if medium.min() == medium.max():
            continue
        conductivity = (1, case.solid) if case.solid else None
        found = _solve(medium, axis="x", periodic=True, conductivity=conductivity)
        unit = 1 if case.solid else found["porosity"]
        values = [tree[name]["x"] / unit for tree in (found, found["smooth"])]
        if exact is None:
            exact = values[1]
            continue
        voxels, smooth = (
            abs(value / exact - 1 if case.solid else exact / value - 1)
            if value and exact
            else float(value != exact)
            for value in values
        )
        about = (f" {name} ", *["the pores"] * (not case.solid))
        said = [n for n in found["notes"] if n.startswith("warning") and any(a in n for a in about)]
        doubted = any(not note.endswith("correct for them") for note in said)
        yield Outcome(voxels, smooth, doubted, bool(said))


def unseen_errors(bench: Bench) -> None:
    """smooth geometries on coarse grids against a fine one: errors over 10 %, and false alarms"""
    found: dict[str, list[Outcome]] = collections.defaultdict(list)
    for seed in bench.some(SEEDS):
        for case in family(seed):
            sizes, fine = bench.some(COARSE[case.dimensions]), FINE[case.dimensions]
            found[case.kind] += outcomes(case, tuple(sizes), 2 * bench.size(fine // 2))
    found["all"] = [each for kind in found.values() for each in kind]
    heading(
        "geometries",
        "grids",
        "either value over 10 % off",
        "of those, no warning",
        "smooth value over 10 % off",
        "of those, not doubted",
        "both within 5 %",
        "of those, warned",
    )
    for kind, cases in found.items():
        off = [each for each in cases if max(each.voxels, each.smooth) > 0.1]
        smooth_off = [each for each in cases if each.smooth > 0.1]
        good = [each for each in cases if max(each.voxels, each.smooth) < 0.05]
        row(
            kind,
            len(cases),
            *(len(off), sum(each.is_missed for each in off)),
            *(len(smooth_off), sum(not each.smooth_is_doubted for each in smooth_off)),
            *(len(good), sum(each.is_warned for each in good)),
        )


def cost(bench: Bench) -> None:
    """the CPU time of the correction, over that of the rest of the same solve without flow"""
    size, measure, spent = bench.size(128), Steps.measure, [0.0]

    def timed(*arguments: Any) -> Any:
        began = time.process_time()
        found = measure(*arguments)
        spent[0] += time.process_time() - began
        return found

    def share(medium: Any, **options: Any) -> tuple[float, float]:
        began, spent[0] = time.process_time(), 0.0
        _solve(medium, **options)
        rest = time.process_time() - began - spent[0]
        return rest, spent[0] / rest

    cases: list[tuple[str, float, dict[str, Any]]] = [
        ("one direction", 0.5, {"axis": "z"}),
        ("one direction", 0.15, {"axis": "z"}),
        ("a scan, three directions", 0.3, {"periodic": False}),
        ("the tensor", 0.5, {}),
        ("with conduction", 0.5, {"axis": "z", "conductivity": (1, 0.01)}),
    ]
    heading("case", "porosity", "seconds without it", "it adds")
    with mock.patch.object(Steps, "measure", timed):
        for name, porosity, options in bench.some(cases):
            settings = {"model": "debye", "a": 5 / bench.shrink**0.5, "size": size, "seed": 1}
            with warnings.catch_warnings(action="ignore", category=hpcmedia.HpcmediaWarning):
                medium = hpcmedia.construct(settings | {"phi": 1 - porosity}).medium
            seconds, added = np.median([share(medium, **options) for _ in range(3)], axis=0)
            row(name, porosity, seconds, f"{added:.1%}")
