"""The Gaussian random field whose cut comes closest to the target, and the cut itself."""

import math

import numpy as np
from scipy import fft, special

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.core.grid import classes_of, ratio
from hpcmedia.core.modes import Modes
from hpcmedia.records.box_target import BoxTarget

# A stealthy field starts in the band from K to this multiple of K, which gives ligaments of size a.
_STEALTHY_BAND = 1.5


def cut(field: Floats, ones: int) -> Medium:
    """Exactly the highest `ones` voxels; of equal values, the first."""
    level = np.partition(field.ravel(), field.size - ones)[field.size - ones]
    medium = field >= level
    if surplus := np.count_nonzero(medium) - ones:
        medium.ravel()[np.flatnonzero(field == level)[-surplus:]] = False
    return medium.view(np.uint8)


def cut_slope(phi: float) -> float:
    """How far the local volume fraction rises, for a small rise of a field of unit variance."""
    return math.exp(-(special.ndtri(phi) ** 2) / 2) / math.sqrt(2 * math.pi)


def draw_field(target: BoxTarget, spectrum: Floats, random: np.random.Generator) -> Floats:
    """Unit variance, with fixed amplitudes and random phases: closer than Gaussian amplitudes."""
    size = target.grid.size
    full = np.minimum(np.arange(size), size - np.arange(size))
    amplitudes = np.sqrt(spectrum, dtype=np.float32)
    # The transform of noise has the symmetry that a real field needs.
    modes = fft.rfftn(random.random((size,) * 3, np.float32) - np.float32(0.5))
    for plane, n in zip(modes, full, strict=True):
        plane *= amplitudes[n, full] / np.maximum(np.abs(plane), np.float32(1e-20))
    if target.directional is not None and not target.stealthy:
        ahead = target.modes.waves >= 0
        shape = np.nan_to_num(
            ratio(target.directional, target.density[target.modes.classes]), nan=1
        )
        shape[target.modes.classes == 0] = 1
        modes[np.ix_(target.modes.waves, target.modes.waves, target.modes.waves[ahead])] *= np.sqrt(
            shape[..., ahead]
        )
    field = fft.irfftn(modes, (size,) * 3, overwrite_x=True)
    field /= math.sqrt(np.mean([np.mean(plane**2) for plane in field])) or 1
    return field


def band_above(modes: Modes) -> Floats:
    """A spectrum on the octant n ≥ 0, as in the next function."""
    n = np.arange(modes.grid.size // 2 + 1)
    if modes.free is None:
        reach = [modes.kmax / modes.grid.step] * 3
    else:
        reach = [np.abs(modes.waves[along]).max() + 0.5 for along in np.nonzero(modes.classes)]
    radius = np.sqrt(classes_of(*(n / along for along in reach)))
    outside = radius > 1 + 1e-9
    return (outside & (radius <= max(_STEALTHY_BAND, radius[outside].min()))).astype(float)


def spectrum_before_cut(target: BoxTarget) -> Floats:
    """Invert Plackett's relation between the correlations of a field and of its cut."""
    size = target.grid.size
    n = np.arange(size // 2 + 1)
    copies = np.where((n == 0) | (2 * n == size), 1.0, 2.0)
    cosines = np.cos(target.grid.step * np.outer(n, n)) * copies

    def transformed(octant: Floats) -> Floats:
        for _ in range(3):
            octant = np.tensordot(octant, cosines, (0, 1))
        return octant

    covariance = transformed(_wanted_power(target, copies)) / size**3
    # With ρ = sin(angle), the cut's covariance is an integral over the angle with no singularity.
    edges = np.linspace(-math.pi / 2, math.pi / 2, 4001)
    middles = (edges[1:] + edges[:-1]) / 2
    slopes = np.exp(-(special.ndtri(target.phi) ** 2) / (1 + np.sin(middles))) / (2 * math.pi)
    table = np.append(0, np.cumsum(slopes)) * (edges[1] - edges[0])
    correlation = np.sin(np.interp(covariance, table - table[len(table) // 2], edges))
    correlation[0, 0, 0] = 1
    spectrum = np.maximum(transformed(correlation), 0)
    # No mode may be empty, since feedback can only scale what is there.
    spectrum += 1e-6 * np.median(spectrum) + 1e-12
    spectrum[0, 0, 0] = 0
    return spectrum


def _wanted_power(target: BoxTarget, copies: Floats) -> Floats:
    """|J|²/V: the target up to K*, and above it a tail that holds the variance left over."""
    grid, n = target.grid, np.arange(len(copies))
    density, known = target.density.copy(), np.flatnonzero(np.isfinite(target.density))
    last_shell = known[grid.shells[known] == grid.shells[known[-1]]]
    level = np.average(density[last_shell], weights=grid.counts[last_shell])
    density[known[-1] + 1 :] = level * (known[-1] / np.arange(known[-1] + 1, len(density))) ** 2
    classes = classes_of(n, n, n)
    wanted = np.nan_to_num(density)[classes]
    if not target.voxelised:
        form = grid.form_factor(n) ** 2
        wanted /= form[:, None, None] * np.outer(form, form)
    tail = classes > grid.last_class(target.kmax)
    if not wanted[tail].any():
        wanted[tail] = classes[tail] ** -2.0
    shares = wanted * (copies[:, None, None] * np.outer(copies, copies)) / target.grid.size**3
    wanted[tail] *= max(target.variance - shares[~tail].sum(), 0) / shares[tail].sum()
    return wanted
