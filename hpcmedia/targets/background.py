"""The flat background under a scattering curve, and where the signal is lost in it."""

import numpy as np

from hpcmedia.core.arrays import Floats

# Slopes on logarithmic axes compare two adjacent bands, each of this factor in q.
_BAND = 1.35
_POINTS_PER_BAND = 30
# A background shows as a tail shallower than Porod's −4, after a stretch that was steeper.
_FLATTENED_SLOPE = -3.5
_STEEP_SLOPE = -2.5
_FLATTENING = 0.3
# Rough or diffuse interfaces move the tail's exponent within these bounds.
_EXPONENTS = (3.0, 4.5)
# With less signal than this share of the background, the background's own error dominates.
_FAINTEST_SIGNAL = 0.5
_CLEAR_OF_NOISE = 5.0


def estimate_background(q: Floats, intensity: Floats) -> float:
    """B in I = B + P q⁻ⁿ at large q; 0 for a curve that does not level off after a steep fall."""
    from scipy.optimize import least_squares

    smooth = _running_median(intensity)
    if smooth.min() <= 0 or q[-1] < _BAND**4 * q[0]:
        return 0.0
    starts, slopes = _slopes(q, smooth)
    steepest = slopes.min()
    if slopes[-1] < _FLATTENED_SLOPE or steepest > min(_STEEP_SLOPE, slopes[-1] - _FLATTENING):
        return 0.0
    # The tail starts where the last steep stretch does.
    tail = q >= starts[slopes <= max(_FLATTENED_SLOPE, steepest + _FLATTENING / 3)][-1]
    x, level, observed = (
        q[tail] / q[tail][0],
        smooth[tail] / smooth[-1],
        intensity[tail] / smooth[-1],
    )
    fit = least_squares(
        lambda p: (p[0] + p[1] * x ** -p[2] - observed) / level,
        [0.5, level[0], 4.0],
        bounds=([0, 0, _EXPONENTS[0]], [np.inf, np.inf, _EXPONENTS[1]]),
        loss="soft_l1",
        f_scale=0.05,
    )
    return float(fit.x[0] * smooth[-1])


def _slopes(q: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """From band means of q⁴I, which the minima of a form factor hardly move."""
    step = np.log(_BAND) / _POINTS_PER_BAND
    logs = np.arange(np.log(q[-1]), np.log(q[0]), -step)[::-1]
    porod = np.exp(np.interp(logs, np.log(q), np.log((q / q[-1]) ** 4 * intensity)))
    bands = np.log(np.convolve(porod, np.ones(_POINTS_PER_BAND), "valid"))
    slopes = (bands[_POINTS_PER_BAND:] - bands[:-_POINTS_PER_BAND]) / np.log(_BAND) - 4
    return np.exp(logs[: len(slopes)]), slopes


def count_usable(signal: Floats, background: float) -> int:
    """How many of the first points stand clear of the background and of the noise."""
    smooth = _running_median(signal)
    strong = np.flatnonzero(smooth > _FAINTEST_SIGNAL * background)
    count = int(strong[-1]) + 1 if strong.size else 0
    lost = np.flatnonzero(signal[:count] <= 0)
    if not lost.size:
        return count
    # Just before the noise first takes a point below zero, it is nearly as large as the signal.
    noise = np.median(np.abs(signal[lost]))
    clear = np.flatnonzero(smooth[: lost[0]] > _CLEAR_OF_NOISE * noise)
    return int(clear[-1]) + 1 if clear.size else 0


def _running_median(values: Floats) -> Floats:
    """Removes lone outliers, at the ends too, and leaves the rest of a monotone curve as it is."""
    padded = np.pad(values, 2, mode="reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)
