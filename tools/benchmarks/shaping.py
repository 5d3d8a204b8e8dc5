"""Stealthy media: their depth, and how even they are."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import fft

import hpcmedia
from benchmarks.measure import Bench, heading, row
from benchmarks.quality import isolated_percent
from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.stages.noise_shaping.choice import SMALLEST_SIZE

# The bands in which the axes' spectra are compared, in units of K.
_BANDS = np.array([1, 1.3, 1.6, 2, 2.5])


def _stealthy(**settings: Any) -> hpcmedia.Result:
    return hpcmedia.construct({"model": "stealthy", "phi": 0.5, "seed": 1} | settings)


def depth(bench: Bench) -> None:
    """Default runs at 128³."""
    heading("a", "φ", "error", "isolated voxels, %", "areas differ, %", "spectra differ, %")
    for a, phi in bench.some(list(itertools.product((5, 10, 25), (0.5, 0.25)))):
        result = _stealthy(a=a, phi=phi, size=bench.size(128))
        medium, spectra = result.medium, along_axes(result.medium, a, _BANDS)
        differ = f"{_spread(_faces(medium)):.1f}", f"{_spread(spectra):.0f}"
        row(a, phi, result.error, f"{isolated_percent(medium):.3f}", *differ)


def depth_in_2d(bench: Bench) -> None:
    """Default runs at 1024², beside the level cuts that they start from."""
    heading("a", "error of the level cut", "error", "perimeter ÷ that of the cut")
    for a in bench.some((5, 10, 20, 40)):
        case = {"a": a, "size": (max(bench.size(1024), SMALLEST_SIZE),) * 2}
        result, cut = _stealthy(**case), _stealthy(**case, start="field", rounds=0)
        longer = _faces(result.medium).sum() / _faces(cut.medium).sum()
        row(a, cut.error, result.error, f"{longer:.2f}")


def seam(bench: Bench) -> None:
    """--start shaping at 128³: its roughest plane and its depth."""
    heading("a", "roughest plane")
    errors = []
    for a in bench.some((5, 8, 12, 18, 25)):
        result = _stealthy(a=a, size=max(bench.size(128), SMALLEST_SIZE), start="shaping")
        row(a, f"{roughest_plane(result.medium):.2f}")
        errors.append(f"{result.error:.1e}")
    print("\nTheir errors are", ", ".join(errors))


def roughest_plane(medium: Medium) -> float:
    """Its faces, within it and to the next, over those of the median plane; along any axis."""
    faces = np.sum([medium != np.roll(medium, -1, axis) for axis in range(3)], 0, np.uint8)
    counts = (faces.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1)))
    return float(max(each.max() / np.median(each) for each in counts))


def _faces(medium: Medium) -> Floats:
    """Those between solid and pore, across each axis."""
    axes = range(medium.ndim)
    return np.array([np.count_nonzero(medium != np.roll(medium, 1, axis)) for axis in axes])


def _spread(by_axis: Floats) -> float:
    """The most by which one axis exceeds another, in per cent."""
    return 100 * float(np.max(by_axis.max(axis=0) / by_axis.min(axis=0)) - 1)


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
