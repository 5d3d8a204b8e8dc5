"""Solving for transport: cost, growth, memory, ranks, the error estimate, and other programs."""

import importlib.util
import json
import math
import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, ndimage

import hpcmedia
from benchmarks import other_solvers
from benchmarks.measure import Bench, heading, row
from hpcmedia.core.arrays import Medium

PROPERTIES = {"diffusion": "diffusivity", "flow": "permeability"}
# The lattice viscosity sets only how soon that method settles. The quickest of these counts.
VISCOSITIES = (0.5, 1.0, 2.0)

_TIMED = """
import json, sys, time, warnings, numpy, hpcmedia
warnings.simplefilter("ignore")
medium, options = numpy.load(sys.argv[1]), dict(property=sys.argv[2], axis="z", threads=1)
hpcmedia.solve(numpy.indices((24, 24, 24)).sum(axis=0) % 8 < 2, **options)
times = []
for _ in range(int(sys.argv[3])):
    wall, cpu = time.perf_counter(), time.process_time()
    solution = hpcmedia.solve(medium, **options)
    times.append((time.perf_counter() - wall, time.process_time() - cpu))
print(json.dumps([*min(times), solution]) + "\\n", end="")
"""


def _debye(size: int, porosity: float, a: float = 5) -> Medium:
    settings = hpcmedia.Settings(model="debye", a=a, phi=1 - porosity, size=size, seed=1)
    return hpcmedia.construct(settings).medium


def _blobs(size: int, porosity: float, width: Any, seed: int = 0) -> Medium:
    field = np.random.default_rng(seed).standard_normal((size,) * 3)
    field = ndimage.gaussian_filter(field, width, mode="wrap")
    return (field > np.quantile(field, porosity)).astype(np.uint8)


def _solve(medium: Any, axis: str = "z", **options: Any) -> tuple[dict[str, Any], float]:
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=hpcmedia.HpcmediaWarning):
        solution = hpcmedia.solve(medium, axis=axis, threads=1, **options)
    return solution, time.process_time() - began


def _in_a_process(
    bench: Bench, medium: Medium, name: str, repeats: int
) -> tuple[float, float, dict[str, Any], float]:
    """Wall and CPU seconds without the start-up, the solution, and the peak GB with it."""
    np.save(path := bench.folder / "medium.npy", medium)
    process = bench.python("-c", _TIMED, path, name, repeats)
    wall, cpu, solution = json.loads(process.output.splitlines()[-1])
    return wall, cpu, solution, process.gigabytes


def _fft_cpu_seconds(size: int) -> float:
    field, times = np.random.default_rng(0).random((size,) * 3), []
    for _ in range(7):
        began = time.process_time()
        fft.rfftn(field)
        times.append(time.process_time() - began)
    return min(times)


def cost(bench: Bench) -> None:
    """one direction of a Debye medium with a = 5, in CPU time on one thread, set-up included"""
    heading("L", "porosity", "property", "steps", "seconds", "FFTs", "µs a voxel", "GB")
    for full, porosity in bench.some([(64, 0.5), (128, 0.5), (256, 0.5), (128, 0.12)]):
        medium = _debye(size := bench.size(full), porosity, 5 / bench.shrink**0.5)
        for name, key in PROPERTIES.items():
            _, cpu, solution, gigabytes = _in_a_process(bench, medium, name, 256 // full)
            costs = cpu, round(cpu / _fft_cpu_seconds(size)), 1e6 * cpu / medium.size
            row(size, porosity, name, solution["iterations"][key]["z"], *costs, gigabytes)


def memory(bench: Bench) -> None:
    """the whole process's peak at L = 256, and that less a tiny run's; a = 10 unless it is tight"""
    size, path = bench.size(256), bench.folder / "medium.npy"
    usual = _debye(size, 0.5, 10 / bench.shrink)
    cases = [
        ("flow", usual, "--property flow --periodic --axis z"),
        ("flow, with the tensor", usual, "--property flow --periodic"),
        ("flow through a scan", usual, "--property flow --axis x"),
        ("flow, tight", _blobs(size, 0.25, 1), "--property flow --axis x"),
        ("diffusion", usual, "--property diffusion --periodic --axis z"),
        ("diffusion, tight", _blobs(size, 0.25, 1), "--property diffusion --axis x"),
        ("conduction", usual, "--property diffusion --conductivity 1,1e5 --axis x"),
    ]
    heading("case", "porosity", "bytes per voxel", "less a tiny run", "that, per conducting voxel")
    for name, medium, flags in bench.some(cases):
        peaks = []
        for each in (medium, _blobs(16, 0.6, 1)):
            np.save(path, each)
            process = bench.python("-m", "hpcmedia", "solve", path, "--pore", 0, *flags.split())
            peaks.append(1e9 * process.gigabytes / medium.size)
        porosity, own = 1 - float(medium.mean()), peaks[0] - peaks[1]
        row(name, porosity, peaks[0], own, own / (1 if name == "conduction" else porosity))


def _hard_media(size: int, seed: int) -> Iterator[tuple[str, Medium]]:
    random = np.random.default_rng(seed)
    yield "open", _blobs(size, random.uniform(0.4, 0.95), random.uniform(1, 4), seed)
    yield "tight", _blobs(size, random.uniform(0.17, 0.22), 1, seed)
    yield "stretched", _blobs(size, 0.5, random.uniform(0.3, 4, 3), seed)
    yield "random voxels at the threshold", _blobs(size, random.uniform(0.32, 0.36), 0, seed)
    yield "the same in 2D", (random.random((4 * size, 4 * size)) > 0.61).astype(np.uint8)
    yield "vugs joined by threads", _blobs(size, 0.2, 3, seed) & _blobs(size, 0.3, 0, seed + 1)
    walled = _blobs(size, 0.85, 2, seed)
    walled[[size // 4, size // 2]] = random.random((2, size, size)) > 3 / size**2
    yield "walls with pinholes", walled


def error_estimate(bench: Bench) -> None:
    """the true error over the estimated one, at tolerances from 0.1 to 1e-4, against 1e-9"""
    ratios: dict[str, dict[str, list[float]]] = {}
    for seed in bench.some(range(8)):
        for kind, medium in _hard_media(bench.size(32), seed):
            axis, values = "xyz"[medium.ndim - 1], (1, 100.0 ** (-1.5 * seed + 5))
            options: Any = {"axis": axis, "periodic": seed % 2 == 0, "conductivity": values}
            exact, *rough = (
                _solve(medium, tol=t, **options)[0] for t in (1e-9, 0.1, 1e-2, 1e-3, 1e-4)
            )
            for name, errors in exact["error"].items():
                ratios.setdefault(kind, {}).setdefault(name, []).extend(
                    abs(each[name][axis] / exact[name][axis] - 1) / each["error"][name][axis]
                    for each in rough
                    if errors[axis]
                )
    heading("media", "solves", "worst: diffusion", "conduction", "flow")
    for kind, found in ratios.items():
        worst = (max(each, default=math.nan) for each in found.values())
        row(kind, sum(map(len, found.values())), *worst)


def resolution(bench: Bench) -> None:
    """the answer over that of the same voxels, each divided into 3³"""
    heading("property", "throat width", "ratio")
    for name, key in PROPERTIES.items():
        for width, porosity in bench.some([(1, 0.5), (2, 0.25), (2, 0.5), (4, 0.5), (4, 0.8)]):
            medium = _blobs(bench.size(32), porosity, width)
            divided = np.kron(medium, np.ones((3, 3, 3), np.uint8))
            coarse, fine = (_solve(each, property=name)[0] for each in (medium, divided))
            ratio = coarse[key]["z"] / fine[key]["z"] * (9 if name == "flow" else 1)
            row(name, coarse["throat_width"][key]["z"], ratio)


def against_taufactor(bench: Bench) -> None:
    """tortuosity along z and CPU seconds; HPCMEDIA_SCAN may name a .npy scan with pores 0"""
    if not _installed("taufactor"):
        return
    size, scan = bench.size(96), os.environ.get("HPCMEDIA_SCAN")
    media = {f"debye {size}³, porosity {p}": _debye(size, p) for p in bench.some([0.5, 0.25])}
    if scan:
        media[Path(scan).stem] = np.load(scan)
    _solve(_blobs(24, 0.5, 1), property="diffusion", periodic=False)
    heading("medium", "ours", "TauFactor", "seconds", "its, by default", "converged", "share")
    for name, medium in media.items():
        solution, seconds = _solve(medium, property="diffusion", periodic=False)
        theirs, default, converged = other_solvers.taufactor(medium)
        values = (f"{value:.4f}" for value in (solution["tortuosity"]["z"], theirs))
        row(name, *values, seconds, default, converged, seconds / default)


def against_lattice_boltzmann(bench: Bench) -> None:
    """permeability of a smooth periodic medium of porosity 0.6, and CPU seconds to 0.1 %"""
    if not _installed("lbmpy"):
        return
    medium = _blobs(size := bench.size(64), 0.6, 5 / bench.shrink**0.5)
    _solve(_blobs(24, 0.5, 1), property="flow")
    solution, seconds = _solve(medium, property="flow")
    runs = [other_solvers.lattice_boltzmann(medium, each) for each in bench.some(VISCOSITIES)]
    theirs, their_seconds, steps = min(runs, key=lambda run: run[1])
    heading("L", "throat width", "ours", "lbmpy", "seconds", "its seconds", "its steps", "share")
    values = (f"{value:.4f}" for value in (solution["permeability"]["z"], theirs))
    width = solution["throat_width"]["permeability"]["z"]
    row(size, width, *values, seconds, their_seconds, steps, seconds / their_seconds)


def _installed(package: str) -> bool:
    if not (found := importlib.util.find_spec(package) is not None):
        print(f"Left out, because {package} is not installed.")
    return found
