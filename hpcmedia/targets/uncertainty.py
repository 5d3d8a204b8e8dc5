"""The default tolerance of a measured target: how well its middle shell is known."""

import math

import numpy as np

from hpcmedia.analysis.specimen import Specimen
from hpcmedia.records.curve import MeasuredCurve

# What statistics do not show: a segmentation's error, and a curve's background and resolution.
_IMAGE_BIAS, _CURVE_BIAS = 0.01, 0.02
# However poor the measurement, a medium should be seen to follow it.
_LOOSEST = 0.05
# About the middle of the shells that an image constrains.
_MIDDLE = math.pi / 4


def of_image(image: Specimen, step: float) -> float:
    """A shell's mean scatters as one over the root of the image's independent modes in it."""
    medium, mask = image.medium, image.mask
    voxels = medium.size if mask is None else np.count_nonzero(mask)
    half_shell = (2 * math.pi * _MIDDLE**2 if medium.ndim == 3 else math.pi * _MIDDLE) * step
    modes = voxels * math.prod(image.sides) * half_shell / (2 * math.pi) ** medium.ndim
    return _tolerance(1 / math.sqrt(modes), _IMAGE_BIAS)


def of_curve(curve: MeasuredCurve, low: float, high: float) -> float:
    """The median over the fitted points between two wavenumbers."""
    k, signal = curve.k_per_q * curve.q, curve.fit - curve.background
    used = (k >= low) & (k <= high) & (signal > 0) & np.isfinite(curve.uncertainty)
    if not used.any():
        return _LOOSEST
    return _tolerance(float(np.median(curve.uncertainty[used] / signal[used])), _CURVE_BIAS)


def _tolerance(scatter: float, bias: float) -> float:
    return float(f"{min(math.hypot(scatter, bias), _LOOSEST):.2g}")
