"""The tail of a curve, where a two-phase medium must follow Porod's law over a flat background."""

from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.targets.curves.points import Points, running
from hpcmedia.targets.curves.smearing import along_slit

_FEWEST_FITTED = 6
# The corrections to Porod's law that are tried, in units of the tail's first q².
_BENDS = np.concatenate([[0.0], np.linspace(-0.6, 1.0, 65), np.geomspace(1.1, 6, 20)])
# The correction to expect, in those units. It is kept only if it leaves at most this χ² a point.
_USUAL_BEND, _GOOD_FIT = 0.3, 3.0


@dataclass(frozen=True)
class Tail:
    """I = P/(q² + bend)² + background. `misfit` is the RMS that noise does not explain,
    and `chi_square` is by point."""

    bend: float
    background: float
    background_error: float
    misfit: float
    chi_square: float


def porod(q: Floats, bend: float) -> Floats:
    """Porod's q⁻⁴, with its first correction."""
    return (q**2 + bend) ** -2.0


def fit_tail(bins: Points, start: float, background: float | None) -> Tail:
    """Fit the points from `start` up. A `background` of None is fitted too."""
    tail = bins[min(int(np.searchsorted(bins.q, start)), max(len(bins) - _FEWEST_FITTED, 0)) :]
    # Weights that followed the points would favour the minima of a form factor.
    sigma = np.sqrt(running(np.mean, tail.sigma**2, 2 * (len(tail) // 6) + 1))
    at, weights = along_slit(tail.q, tail.slit)
    at = at / tail.q[0]
    lowest, highest = _background_bounds(bins) if background is None else (background, background)
    fits = []
    for bend in _BENDS:
        shape = (porod(at, bend) * weights).sum(axis=1) / sigma
        # The part of a constant that the shape cannot mimic.
        flat = 1 / sigma - shape * (shape @ (1 / sigma)) / (shape @ shape)
        precision = max(flat @ flat, 1e-12 * np.sum(sigma**-2.0))
        level = float(np.clip(flat @ (tail.intensity / sigma) / precision, lowest, highest))
        signal = (tail.intensity - level) / sigma
        misses = signal - shape * max(shape @ signal, 0.0) / (shape @ shape)
        fits.append((float(misses @ misses), float(bend), level, float(precision)))
    count = len(tail)
    best = min(fits, key=lambda fit: fit[0] + 3 * np.log1p((fit[1] / _USUAL_BEND) ** 2))
    if best[0] > _GOOD_FIT * count:
        best = fits[0]
    squares, bend, level, precision = best
    misfit = float(np.median(sigma) * np.sqrt(max(squares / count - 1, 0.0)))
    return Tail(bend * float(tail.q[0]) ** 2, level, precision**-0.5, misfit, squares / count)


def _background_bounds(bins: Points) -> tuple[float, float]:
    """Under the curve everywhere; and negative only if too much was subtracted from it."""
    falling = bins[int(bins.intensity.argmax()) :]
    highest = float(running(np.median, falling.intensity + 2.5 * falling.sigma, 3).min())
    end = falling[-_FEWEST_FITTED:]
    mean, error = end.intensity.mean(), np.linalg.norm(end.sigma) / len(end)
    return min(float(end.intensity.min()) if mean < -3 * error else 0.0, highest), highest
