"""Default stealthy runs: depth, cost and look, alone and against an earlier release."""

import itertools
import json
import math
import subprocess
import sys
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft

import hpcmedia
from benchmarks.measure import Bench, fft_seconds, heading, row
from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.core.packing import pack
from hpcmedia.descriptors.isolation import count_isolated
from hpcmedia.parallel.slab import Slab
from hpcmedia.stages.noise_shaping.choice import SMALLEST_SIZE

_FRACTIONS = (0.5, 0.25, 0.75)
_SWEPT_CASES, _SWEPT_SIZES = 60, (30, 81)
# Runs in the other checkout, and so may use only what every release has.
_RELEASED_ERROR = """
import json, sys, hpcmedia
for case in json.load(sys.stdin):
    print(hpcmedia.construct(hpcmedia.Settings(model="stealthy", **case)).error)
"""


def goals(bench: Bench) -> None:
    """stealthy a = 5 at 128³, as whole processes"""
    _depths(bench, [(128, phi) for phi in _FRACTIONS])


def large_boxes(bench: Bench) -> None:
    """the same at 256³ and 512³, beside 128³"""
    _depths(bench, [(128, 0.5), (256, 0.5), (256, 0.75), (512, 0.25), (512, 0.5)])


def _depths(bench: Bench, cases: list[tuple[int, float]]) -> None:
    names = "error", "CPU seconds", "FFTs", "µs a voxel", "GB", "isolated %"
    heading("L", "φ", *names, "faces differ, %", "spectra differ, %")
    for full, phi in bench.some(cases):
        size = bench.size(full)
        unit = fft_seconds(size)
        process, result = bench.construct(model="stealthy", a=5, phi=phi, size=size)
        cost = process.cpu_seconds, process.cpu_seconds / unit, 1e6 * process.cpu_seconds / size**3
        spectra = along_axes(result.medium, 5, np.array([1, 1.3, 1.6, 2, 2.5]))
        differ = 100 * float(np.max(spectra.max(axis=0) / spectra.min(axis=0) - 1))
        row(size, phi, result.error, *cost, process.gigabytes, *_look(result.medium), differ)


def coarse(bench: Bench) -> None:
    """stealthy a = 10 and 25 at 128³, and then the same in the checkout given by --released"""
    size = bench.size(128)
    names = "error", "paper's energy", "CPU seconds"
    heading(
        "a", "φ", "start", *names, "isolated %", "faces differ, %", "released: error", "seconds"
    )
    for a, phi in bench.some(list(itertools.product((10, 25), _FRACTIONS))):
        case: Any = {"model": "stealthy", "a": min(a, size), "phi": phi, "size": size}
        process, result = bench.construct(**case)
        ours, theirs = [result.error, result.paper_energy, process.cpu_seconds], ["–", "–"]
        if bench.released:
            process, old = replace(bench, checkout=bench.released).construct(**case)
            theirs = [f"{old.error:.3g}", f"{process.cpu_seconds:.3g}"]
        row(a, phi, result.settings.start, *ours, *_look(result.medium), *theirs)


def seam(bench: Bench) -> None:
    """--start shaping at 128³ and φ = 0.5: its roughest plane and its depth"""
    size = max(bench.size(128), SMALLEST_SIZE)
    heading("a", "roughest plane", "error", "CPU seconds")
    for a in bench.some((5, 8, 12, 18, 25)):
        process, result = bench.construct(
            model="stealthy", a=a, phi=0.5, size=size, start="shaping"
        )
        row(a, roughest_plane(result.medium), result.error, process.cpu_seconds)


def roughest_plane(medium: Medium) -> float:
    """Its faces, within it and to the next, over those of the median plane; along any axis."""
    faces = np.sum([medium != np.roll(medium, -1, axis) for axis in range(3)], 0, np.uint8)
    counts = (faces.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1)))
    return float(max(each.max() / np.median(each) for each in counts))


def sweep(bench: Bench) -> None:
    """seeded stealthy cases, a from 3 to L/3 and φ from 0.05 to 0.95, against --released"""
    if bench.released is None:
        print("This needs --released, a checkout of the release to compare with.")
        return
    cases, found = bench.some(_swept_cases(bench)), []
    heading("L", "a", "φ", "start", "error", "÷ released", "isolated %", "faces differ, %")
    for case, released in zip(cases, _released_errors(bench, list(cases)), strict=True):
        result = hpcmedia.construct(hpcmedia.Settings(model="stealthy", **case))
        start, ratio, look = result.settings.start, result.error / released, _look(result.medium)
        found.append((start, ratio))
        row(case["size"], case["a"], case["phi"], start, result.error, ratio, *look)
    for start in sorted({str(start) for start, _ in found}):
        ratios = [ratio for used, ratio in found if used == start]
        middle, worst = np.median(ratios), max(ratios)
        print(f"\n{start}: {len(ratios)} cases, median {middle:.2g}, worst {worst:.3g}")


def _swept_cases(bench: Bench) -> list[dict[str, Any]]:
    """Every sixth is an ellipsoid."""
    random, cases = np.random.default_rng(0), []
    for seed in range(_SWEPT_CASES):
        size = bench.size(int(random.integers(*_SWEPT_SIZES)))
        lengths = np.exp(random.uniform(math.log(3), math.log(size / 3), 3)).round(1).tolist()
        a, phi = lengths[0] if seed % 6 else lengths, round(random.uniform(0.05, 0.95), 2)
        cases.append({"size": size, "a": a, "phi": phi, "seed": seed})
    return cases


def _released_errors(bench: Bench, cases: list[dict[str, Any]]) -> list[float]:
    """They never change, so they are kept in that checkout."""
    assert bench.released
    cache = bench.released / "stealthy_errors.json"
    known = json.loads(cache.read_text()) if cache.exists() else {}
    if missing := [case for case in cases if json.dumps(case) not in known]:
        command = [sys.executable, "-c", _RELEASED_ERROR]
        said = subprocess.check_output(
            command, input=json.dumps(missing), cwd=bench.released, text=True
        )
        known |= dict(zip(map(json.dumps, missing), map(float, said.split()), strict=True))
        cache.write_text(json.dumps(known))
    return [known[json.dumps(case)] for case in cases]


def _look(medium: Medium) -> tuple[float, float]:
    """Per cent: of voxels that are isolated, and by which the axes' face areas differ."""
    faces = [np.count_nonzero(medium != np.roll(medium, 1, axis)) for axis in range(3)]
    isolated = count_isolated(Slab.whole(pack(medium)), medium.shape[-1])
    return 100 * isolated / medium.size, 100 * (max(faces) / min(faces) - 1)


def along_axes(medium: Medium, a: float, edges: Floats) -> Floats:
    """[axis, band]: the mean of |J|²/V within 30° of an axis, between edges in units of K."""
    size = len(medium)
    power = np.abs(fft.rfftn(medium.astype(np.float32))) ** 2 / medium.size
    z, y = (fft.fftfreq(size) * a,) * 2
    x = fft.rfftfreq(size) * a
    copies = np.broadcast_to(np.where((x == 0) | (2 * x == a), 1.0, 2.0), power.shape[1:])
    sums = np.zeros((2, 3, len(edges) + 1))
    for height, plane in zip(z, power, strict=True):
        k = np.sqrt(height**2 + y[:, None] ** 2 + x**2)
        bands = np.searchsorted(edges, k * (1 - 1e-12))
        for axis, along in enumerate((height, y[:, None], x)):
            weights = (copies * (np.abs(along) > math.cos(math.pi / 6) * k)).ravel()
            for total, values in zip(sums, (weights * plane.ravel(), weights), strict=True):
                total[axis] += np.bincount(bands.ravel(), values, len(edges) + 1)
    return sums[0, :, 1:-1] / sums[1, :, 1:-1]
