"""Twins of scans: how like their sources they are, and what they cost."""

import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hpcmedia
from benchmarks.measure import Bench, fft_seconds, heading, row
from benchmarks.scans import KINDS, synthetic
from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.descriptors.autocovariance import autocovariance
from hpcmedia.descriptors.clusters import find_clusters
from hpcmedia.descriptors.surface import face_rates
from hpcmedia.io.images.samples import read_sample

_SIDE, _LARGEST, _LAGS = 64, 128, 30


def likeness(bench: Bench) -> None:
    """--match structure at the scan's size, up to 128³; ratios are twin/scan along x, y and z"""
    heading(
        *("scan", "χ within", "surface", "spanning share", "scan's tortuosity", "tortuosity"),
        *("permeability", "FFTs", "halves, if a miss"),
    )
    for name, scan in _scans(bench):
        size = min(*scan.shape, _LARGEST)
        settings = hpcmedia.Settings(target_image=scan, match="structure", size=size, seed=1)
        with warnings.catch_warnings(action="ignore"):
            unit, began = fft_seconds(size), time.process_time()
            twin = hpcmedia.construct(settings).medium
            cost = (time.process_time() - began) / unit
            pair = (twin, True), (scan, False)
            own, wanted = (_along_axes(*each, min(_LAGS, size // 2)) for each in pair)
            spans = [_spanning(*each) for each in pair]
            diffusion, flow = (
                [_solved(*each, kind) for each in pair] for kind in ("diffusion", "flow")
            )
            with np.errstate(all="ignore"):
                tortuosity, permeability = diffusion[1] / diffusion[0], flow[0] / flow[1]
                missed = np.abs(tortuosity - 1).max() > 0.25 or abs(spans[0] - spans[1]) > 0.1
                row(
                    name,
                    f"{np.abs(own - wanted).max():.3f}",
                    f"{_surface(twin, scan):.2f}",
                    "{:.2f} / {:.2f}".format(*spans),
                    *map(_listed, ((1 - scan.mean()) / diffusion[1], tortuosity, permeability)),
                    round(cost),
                    _between_halves(scan) if missed else "",
                )


def costs(bench: Bench) -> None:
    """plain image runs at two sizes, and --match structure, as whole processes"""
    heading("scan", "--size", "--match", "tolerance", "met", "surface", "FFTs of 128³")
    for name, scan in _scans(bench):
        np.save(path := bench.folder / "scan.npy", scan)
        for size, match in ((64, "shells"), (128, "shells"), (128, "structure")):
            unit = fft_seconds(bench.size(128))
            process, result = bench.construct(target_image=path, size=bench.size(size), match=match)
            surface = f"{_surface(result.medium, scan):.2f}"
            found = result.settings.tol, result.converged, surface
            row(name, bench.size(size), match, *found, round(process.cpu_seconds / unit))


def _scans(bench: Bench) -> Iterator[tuple[str, Medium]]:
    for name in bench.scans or bench.some(list(KINDS)):
        if name in KINDS:
            yield name, synthetic(name, bench.size(_SIDE))
        else:
            yield Path(name).stem, read_sample(name).medium


def _along_axes(medium: Medium, periodic: bool, reach: int) -> Floats:
    measured = autocovariance(medium, periodic=periodic, reach=reach)
    return np.array([measured.along(axis) for axis in range(3)]) / medium.var()


def _surface(twin: Medium, scan: Medium) -> float:
    return float(np.mean(face_rates(twin, True)) / np.mean(face_rates(scan, False)))


def _spanning(medium: Medium, periodic: bool) -> float:
    return find_clusters(medium == 0, periodic).percolating_fraction or 0.0


def _solved(medium: Medium, periodic: bool, kind: str) -> Floats:
    solution = hpcmedia.solve(medium, property=kind, periodic=periodic, tol=0.05)
    values = solution["permeability" if kind == "flow" else "diffusivity"]
    return np.array([values[axis] for axis in "xyz"])


def _between_halves(scan: Medium) -> str:
    """The largest ratio of tortuosities, and difference in spanning share, of two halves."""
    ratios, spans = [], []
    for axis in range(3):
        halves = [np.ascontiguousarray(half) for half in np.array_split(scan, 2, axis)]
        one, other = (_solved(half, False, "diffusion") / (1 - half.mean()) for half in halves)
        ratios.append(np.maximum(one / other, other / one))
        spans.append(np.ptp([_spanning(half, False) for half in halves]))
    return f"{_listed(np.max(ratios, axis=0))}; {max(spans):.2f}"


def _listed(values: Floats) -> str:
    return ", ".join(f"{value:.{2 if value < 10 else 1}f}" for value in values)
