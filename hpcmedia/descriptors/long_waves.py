"""The lowest modes of one or several samples, from which their large-scale order is judged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcmedia.descriptors.power import Bins

# Bins of 3 % keep the lowest classes of equal |n|² apart.
_BIN_WIDTH = 0.03


@dataclass(frozen=True)
class LongWaves:
    """length: the distance over which χ(r) falls to 1/e. tapered: the sample is not periodic."""

    bins: Bins
    length: float
    tapered: bool
    dimensions: int


def long_waves(modes: Bins, extents: Sequence[float], length: float, periodic: bool) -> LongWaves:
    """`extents` are the lengths of the sample's sides."""
    if not periodic:
        # Removing the mean drains the modes next to k = 0, and the taper blurs k² upwards.
        modes = modes[modes.k > 1.75 * 2 * np.pi / np.median(extents)]
        blur = sum((np.pi / extent) ** 2 for extent in extents)
        modes = Bins(np.sqrt(modes.k**2 + blur), modes.density, modes.pairs)
    return LongWaves(_in_equal_ratios(modes), length, not periodic, len(extents))


def pooled(samples: Sequence[LongWaves]) -> LongWaves:
    """Of samples that have the same dimensions."""
    modes = _in_equal_ratios(Bins.joined([sample.bins for sample in samples]))
    length = float(np.mean([sample.length for sample in samples]))
    return LongWaves(modes, length, any(each.tapered for each in samples), samples[0].dimensions)


def _in_equal_ratios(modes: Bins) -> Bins:
    return modes.merged(np.log(modes.k / modes.k.min(initial=np.inf)) / _BIN_WIDTH)


def stealthy_edge(bins: Bins) -> float | None:
    """The last wavenumber before χ̃ leaps a hundredfold, as no power law and no chance could."""
    # Exact zeros come out of the FFT as rounding noise of any ratio.
    density = np.maximum(bins.density, 1e-20)
    pairs = np.cumsum(bins.pairs)
    mean = np.cumsum(bins.pairs * density) / pairs
    for index, k in enumerate(bins.k):
        below = np.searchsorted(bins.k, k / 1.1) - 1
        if below >= 0 and pairs[below] >= 3 and density[index] > 100 * mean[below]:
            quiet = density[: index + 1] <= 10 * mean[below]
            return float(bins.k[np.flatnonzero(quiet)[-1]])
    # All of the variance lies at the scale of single voxels.
    return float(bins.k[-1]) if len(mean) and mean[-1] < 1e-19 else None
