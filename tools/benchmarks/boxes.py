"""Slabs and 2D media: their cost beside a cube's, and 2D beside another generator."""

import importlib.util
import itertools
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

import hpcmedia
from benchmarks.measure import Bench, heading, objective_of, row
from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.core.packing import pack
from hpcmedia.objectives.evaluation import evaluate
from hpcmedia.parallel.group import Group

_MODELS = ("debye", "hyperuniform", "antihyperuniform")
_A, _PHI, _REPEATS = 5, 0.5, 3


def _timed(repeats: int = 1, **settings: Any) -> tuple[float, hpcmedia.Result]:
    """The fewest CPU seconds."""
    times = []
    for _ in range(repeats):
        with warnings.catch_warnings(action="ignore", category=hpcmedia.HpcmediaWarning):
            began = time.process_time()
            result = hpcmedia.construct({"phi": _PHI, "seed": 1} | settings)
            times.append(time.process_time() - began)
    return min(times), result


def _sides(bench: Bench, *full: int) -> tuple[int, ...]:
    return tuple(max(bench.size(side), 16) for side in full)


def shapes(bench: Bench) -> None:
    """time per voxel of a slab and of a 2D medium, over that at 128³; a = 5, within one process"""
    boxes = [_sides(bench, *full) for full in ((128,) * 3, (256, 256, 64), (1024, 1024))]
    heading("model", "size", "K*", "error", "CPU seconds", "ns a voxel", "÷ the cube's")
    for model in bench.some(_MODELS):
        costs = []
        for size in boxes:
            seconds, result = _timed(len(bench.some(range(_REPEATS))), model=model, a=_A, size=size)
            costs.append(1e9 * seconds / math.prod(size))
            found = result.settings.kmax, result.error, seconds, costs[-1], costs[-1] / costs[0]
            row(model, " × ".join(map(str, size)), *found)


def stealthy_planes(bench: Bench) -> None:
    """stealthy media in 2D at φ = 0.5, within one process"""
    names = "error", "the level cut's", "perimeter ÷ the level cut's", "axes differ, %"
    heading("size", "a", *names, "CPU seconds", "ns a voxel")
    for full, a in bench.some(list(itertools.product((1024, 2048), (10, 20)))):
        case: Any = {"model": "stealthy", "a": a, "size": _sides(bench, full, full)}
        (seconds, result), (_, cut) = _timed(**case), _timed(**case, start="field", rounds=0)
        faces = _faces(result.medium)
        look = faces.sum() / _faces(cut.medium).sum(), 100 * (faces.max() / faces.min() - 1)
        cost = seconds, 1e9 * seconds / result.medium.size
        row(f"{len(result.medium)}²", a, result.error, cut.error, *look, *cost)


def _faces(medium: Medium) -> Floats:
    return np.array([np.count_nonzero(medium != np.roll(medium, 1, axis)) for axis in (0, 1)])


def rivals_in_2d(bench: Bench) -> None:
    """debye a = 5, φ = 0.5 with K* = π/4 in 2D, within one process"""
    methods: dict[str, Callable[[int], Floats]] = {}
    if importlib.util.find_spec("gstools"):
        methods = {
            "gstools, its default generator": _randomised,
            "gstools' spectrum, by FFT": _periodic,
        }
    heading("size", "method", "error", "CPU seconds", "our seconds to that error", "ratio")
    for side in bench.some(_sides(bench, 256, 1024)):
        case: Any = {"model": "debye", "a": _A, "size": (side, side), "kmax": math.pi / 4}
        objective, (ours, result) = objective_of(**case, phi=_PHI), _timed(2, **case)
        row(f"{side}²", "hpcmedia", result.error, ours, ours, 1)
        for name, method in methods.items():
            method(16)
            began = time.process_time()
            field = method(side)
            seconds, medium = time.process_time() - began, field > np.quantile(field, 1 - _PHI)
            error = evaluate(objective, pack(medium[None]), Group()).error
            ours, _ = _timed(2, **case, tol=error)
            row(f"{side}²", name, error, seconds, ours, seconds / ours)


def _model() -> Any:
    """The Matérn model whose cut has debye's slope at r = 0."""
    import gstools

    return gstools.Matern(dim=2, nu=1.5, len_scale=math.sqrt(6) * _A / math.pi)


def _randomised(side: int) -> Floats:
    import gstools

    return gstools.SRF(_model(), seed=0).structured([np.arange(side)] * 2)


def _periodic(side: int) -> Floats:
    """The same model on the box's own modes. Its Fourier generator would sum them one by one."""
    k = 2 * np.pi * np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side))
    noise = fft.rfft2(np.random.default_rng(0).standard_normal((side, side)))
    return fft.irfft2(noise * np.sqrt(_model().spectrum(k)), (side, side))
