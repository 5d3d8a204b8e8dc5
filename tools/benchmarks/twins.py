"""Twins of scans: how like their sources they are, and what they cost."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import hpcmedia
from benchmarks.measure import Bench, fft_seconds, heading, row
from benchmarks.scans import KINDS, synthetic
from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.descriptors.autocovariance import autocovariance
from hpcmedia.descriptors.surface import face_rates
from hpcmedia.descriptors.thickness import local_thickness
from hpcmedia.descriptors.triple_lines import find_triple_lines
from hpcmedia.io.images.samples import read_sample

_SIDE, _LARGEST, _SEEDS = 64, 128, (1, 2, 3)
_CUBES = (1.0, 1.0, 1.0)
# More diameters than any local thickness has.
_DIAMETERS = 100


@dataclass(frozen=True)
class _Measures:
    """The first three are by label. Transport is that of label 0, with sealed sides."""

    correlations: Floats
    surfaces: Floats
    thickness: Floats
    lines: float
    transport: Floats

    @classmethod
    def of(cls, indices: Medium, periodic: bool, reach: int) -> "_Measures":
        phases = [(indices == label).view(np.uint8) for label in range(indices.max() + 1)]
        measured = [autocovariance(phase, periodic=periodic, reach=reach) for phase in phases]
        along = np.array([[each.along(axis) for axis in range(3)] for each in measured])
        thick = local_thickness(indices, periodic, None, _CUBES, len(phases)).shares
        return cls(
            along / along[..., :1],
            np.array([np.mean(face_rates(phase, periodic)) for phase in phases]),
            np.pad(thick, ((0, 0), (0, _DIAMETERS - thick.shape[1]))),
            sum(find_triple_lines(indices, periodic, None, _CUBES).values()),
            _transport(indices),
        )


def likeness(bench: Bench) -> None:
    """--match structure at the scan's size, up to 128³: the worst or the range of three seeds"""
    heading(
        *("scan", "χ within", "surface", "thickness within", "triple lines", "tortuosity"),
        *("permeability", "largest copy, %", "halves, if a miss"),
    )
    for name, scan in _scans(bench, bench.some(list(KINDS)), _SIDE):
        size = min(*scan.shape, _LARGEST)
        wanted = _Measures.of(scan, False, reach := (size - 1) // 2)
        np.save(path := bench.folder / "scan.npy", scan)
        builders = {name: bench}
        if bench.released and scan.max() == 1:
            builders[f"{name}, released"] = replace(bench, checkout=bench.released)
        for title, builder in builders.items():
            twins = [
                builder.construct(target_image=path, match="structure", size=size, seed=seed)[1]
                for seed in bench.some(_SEEDS)
            ]
            own = [_Measures.of(twin.medium, True, reach) for twin in twins]
            notes = " ".join(note for twin in twins for note in twin.notes)
            with np.errstate(all="ignore"):
                ratios = np.array([each.transport for each in own]) / wanted.transport
            row(
                title,
                f"{max(np.abs(each.correlations - wanted.correlations).max() for each in own):.3f}",
                _range([each.surfaces / wanted.surfaces for each in own]),
                f"{max(np.abs(each.thickness - wanted.thickness).max() for each in own):.2f}",
                _range([each.lines / wanted.lines for each in own]) if wanted.lines else "",
                *map(_range, ratios.T),
                max(re.findall(r"from the scan is ([\d.]+) %", notes), key=float, default=""),
                "" if (np.abs(ratios - 1) <= (0.15, 0.3)).all() else _between_halves(scan),
            )


def growth(bench: Bench) -> None:
    """--match structure on one core at two sizes, as whole processes, for two labels"""
    _growth(bench, "sandstone")


def growth_with_labels(bench: Bench) -> None:
    """the same for three labels"""
    _growth(bench, "electrode")


def _growth(bench: Bench, kind: str) -> None:
    heading("scan", "labels", "--size", "FFTs of 128³", "time per voxel", "GB")
    for name, scan in _scans(bench, [kind], 96):
        np.save(path := bench.folder / "scan.npy", scan)
        unit, per_voxel = fft_seconds(bench.size(128)), []
        for size in map(bench.size, (128, 256)):
            process, _ = bench.construct(target_image=path, size=size, match="structure")
            per_voxel.append(process.cpu_seconds / size**3)
            costs = round(process.cpu_seconds / unit), per_voxel[-1] / per_voxel[0]
            row(name, scan.max() + 1, size, *costs, process.gigabytes)


def plain_runs(bench: Bench) -> None:
    """image runs without --match structure at two sizes, as whole processes"""
    heading("scan", "--size", "tolerance", "met", "surface", "FFTs of 128³")
    for name, indices in _scans(bench, bench.some(list(KINDS)), _SIDE):
        np.save(path := bench.folder / "scan.npy", scan := np.minimum(indices, 1))
        for size in map(bench.size, (64, 128)):
            unit = fft_seconds(bench.size(128))
            process, result = bench.construct(target_image=path, size=size)
            surface = np.mean(face_rates(result.medium, True)) / np.mean(face_rates(scan, False))
            found = result.settings.tol, result.converged, f"{surface:.2f}"
            row(name, size, *found, round(process.cpu_seconds / unit))


def _scans(bench: Bench, kinds: Sequence[str], side: int) -> Iterator[tuple[str, Medium]]:
    """Their labels are numbered from 0, which is the pores."""
    for name in bench.scans or kinds:
        if name in KINDS:
            yield name, synthetic(name, max(bench.size(side), 16))
        else:
            sample = read_sample(name, every_label=True)
            yield Path(name).stem, sample.phases.indices if sample.phases else sample.medium


def _transport(indices: Medium) -> Floats:
    """Tortuosity and permeability, each from the mean of three directions' fluxes."""
    solid = np.minimum(indices, 1)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        found = hpcmedia.solve(solid, periodic=False, tol=0.03)
        diffusivity, permeability = (
            np.mean([found[name][axis] for axis in "xyz"])
            for name in ("diffusivity", "permeability")
        )
        return np.array([(1 - solid.mean()) / diffusivity, permeability])


def _between_halves(scan: Medium) -> str:
    """The largest ratio of two halves' tortuosities, and that of their permeabilities."""
    halves = np.array([[*map(_transport, np.array_split(scan, 2, axis))] for axis in range(3)])
    with np.errstate(all="ignore"):
        ratios = (halves.max(axis=1) / halves.min(axis=1)).max(axis=0)
    return ", ".join(f"{ratio:.2f}" for ratio in ratios)


def _range(values: Sequence[Floats | float] | Floats) -> str:
    low, high = (f"{pick(np.array(values)):.2f}" for pick in (np.min, np.max))
    return low if low == high else f"{low} to {high}"
