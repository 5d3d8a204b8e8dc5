"""One smooth, positive spectrum and a flat background, fitted to a whole curve.

log I is piecewise linear in log q. The fit minimises χ² plus a penalty on its curvature, whose
weight is the one that the data make most probable (the evidence, as in Bayesian indirect Fourier
transforms). Where the signal is lost in noise or background the spectrum follows Porod's law, and
below the data Guinier's. Slit smearing is applied to the model, so the spectrum is desmeared.
"""

import math
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.targets.curves.points import Points, running
from hpcmedia.targets.curves.smearing import along_slit, response
from hpcmedia.targets.curves.tail import Tail, fit_tail, porod

# In log q. Linear pieces of this length miss a power law by 0.1 %.
_NODE_SPACING, _MOST_NODES = 0.03, 300
# Factors in q: the tail that sets the background, and the ends that set the continuations.
_TAIL_SPAN, _POROD_SPAN, _GUINIER_SPAN = 2.5, 1.8, 1.4
_JOIN_SPAN = 1.05
# Wider tails that are tried, and the χ² by point up to which Porod's law holds on one.
_WIDER_SPANS, _HOLDS = (1.8, 2.5, 3.5), 1.15
_CLEAR_OF_NOISE = 3.0
# A real background is not flat. Its waves count as noise, up to this share of it.
_MOST_UNEVEN = 0.1
# Bounds on the weight of ∫ (log I)″² d log q.
_STIFFNESS = (1e-3, 1e3)
_MOST_STEPS, _LONGEST_STEP = 60, 2.0
# The log of the most that Guinier's law may change the curve below the data.
_MOST_GUINIER = 2.0


@dataclass(frozen=True, eq=False)
class Fit:
    """The desmeared signal at the nodes `q`, from the first point to the last one clear of noise.

    guinier: the log of its fall from q = 0 to the first node.
    amplitude, bend: of Porod's law beyond the last node, with q in units of that node's.
    """

    q: Floats
    signal: Floats
    guinier: float
    amplitude: float
    bend: float
    background: float

    def __call__(self, q: Floats) -> Floats:
        first, last = self.q[0], self.q[-1]
        inside = np.exp(
            np.interp(np.log(np.maximum(q, first)), np.log(self.q), np.log(self.signal))
        )
        inside *= np.exp(self.guinier * (1 - np.minimum(q / first, 1.0) ** 2))
        return np.where(
            q > last, self.amplitude * porod(np.maximum(q / last, 1), self.bend), inside
        )

    def seen(self, points: Points) -> Floats:
        """The intensity that the instrument would record."""
        at, weights = along_slit(points.q, points.slit)
        return (self(at) * weights).sum(axis=1) + self.background

    def slope(self, low: float, high: float) -> float:
        """The mean slope on logarithmic axes."""
        q = np.geomspace(low, high, 30)
        return float(np.polyfit(np.log(q), np.log(self(q)), 1)[0])


def fit_curve(name: str, bins: Points, background: float | None) -> Fit:
    """A `background` of None is fitted."""
    tail = fit_tail(bins, bins.q[-1] / _TAIL_SPAN, background)
    sigma = np.hypot(bins.sigma, min(tail.misfit, _MOST_UNEVEN * abs(tail.background)))
    last = _last_clear(name, bins, sigma, tail.background, background is not None)
    # The further down in q Porod's law holds, the better it and the background are known.
    wider = (fit_tail(bins, last / span, background) for span in _WIDER_SPANS)
    holding = list(takewhile(lambda each: each.chi_square < _HOLDS, wider))
    # The widest is bent by whatever makes the next one fail, so it is not used.
    holding = holding[:-1]
    tail = holding[-1] if holding else tail
    bend = (tail if holding else fit_tail(bins, last / _POROD_SPAN, tail.background)).bend / last**2
    bend = max(bend, -0.6 / _POROD_SPAN**2)

    span = math.log(last / bins.q[0])
    free = min(max(math.ceil(span / _NODE_SPACING), 4), _MOST_NODES) + 1
    step, top = span / (free - 1), float(np.hypot(bins.q, bins.slit).max())
    beyond = math.ceil(math.log(top / last) / _NODE_SPACING) + 1
    q = np.geomspace(bins.q[0], last, free)
    outer = np.exp(_NODE_SPACING * np.arange(1, beyond + 1))
    # Porod's law takes its level from a band where it holds, if only on average over the minima of
    # a form factor. Otherwise it joins the last nodes.
    averaged = holding or _oscillates(bins, last, tail.background)
    band = q >= last / (_POROD_SPAN if averaged else _JOIN_SPAN)
    to_amplitude = band / porod(np.maximum(q / last, 1 / _POROD_SPAN), bend) / band.sum()
    matrix = response(bins.q, bins.slit, np.append(q, last * outer))
    matrix = matrix[:, :free] + np.outer(matrix[:, free:] @ porod(outer, bend), to_amplitude)

    guess = running(np.median, np.maximum(bins.intensity - tail.background, sigma), 3)
    signal = np.exp(np.interp(np.log(q), np.log(bins.q), np.log(guess)))
    signal *= np.interp(q, bins.q, running(np.median, guess / (matrix @ signal), 9))
    signal, level = _solve(matrix, bins, sigma, signal, step, tail, background is None)

    low = q <= max(_GUINIER_SPAN * q[0], q[2])
    guinier = -np.polyfit((q[low] / q[0]) ** 2, np.log(signal[low]), 1)[0]
    guinier = float(np.clip(guinier, -_MOST_GUINIER, _MOST_GUINIER))
    return Fit(q, signal, guinier, float(to_amplitude @ signal), bend, level)


def _oscillates(bins: Points, last: float, background: float) -> bool:
    """Whether q⁴I dips to less than half of what it is on both sides, near the signal's end."""
    end = bins[(bins.q >= last / _TAIL_SPAN) & (bins.q <= last)]
    low, high = (end.q**4 * (end.intensity - background + n * end.sigma) for n in (-1, 1))
    before, after = np.maximum.accumulate(low), np.maximum.accumulate(low[::-1])[::-1]
    return bool((2 * high < np.minimum(before, after)).any() or 2 * high[-1] < before[-1])


def _last_clear(name: str, bins: Points, sigma: Floats, background: float, given: bool) -> float:
    """The largest q at which the signal stands clear of the noise."""
    strength = running(np.median, (bins.intensity - background) / sigma, 5)
    # A noisy curve is still clear as a whole, if less so point by point.
    clear = np.flatnonzero(strength > min(_CLEAR_OF_NOISE, max(strength.max() / 2, 1.5)))
    if len(clear) < 3:
        raise InputError(
            f"too little of {name} stands above its noise and the background of {background:.4g}; "
            + ("check --background" if given else "check --columns, or give --background")
        )
    return float(bins.q[clear[-1]])


def _solve(
    matrix: Floats,
    bins: Points,
    sigma: Floats,
    signal: Floats,
    step: float,
    tail: Tail,
    fit_background: bool,
) -> tuple[Floats, float]:
    """Gauss–Newton steps on log I and the background, with MacKay's update of the stiffness."""
    count = len(signal)
    # The last unknown is the background's shift from the tail's value, in standard errors.
    unit = tail.background_error * fit_background
    bends = np.diff(np.eye(count + 1)[:count], 2, axis=0) / step**1.5
    roughness, anchor = bends.T @ bends, np.diag(np.append(np.zeros(count), 1.0))
    weighted, flat = matrix / sigma[:, None], unit / sigma
    wanted = (bins.intensity - tail.background) / sigma

    def misses(x: Floats) -> Floats:
        return weighted @ np.exp(x[:-1]) + flat * x[-1] - wanted

    def cost(x: Floats, prior: Floats) -> float:
        return float(np.sum(misses(x) ** 2) + x @ prior @ x)

    x, stiffness = np.append(np.log(signal), 0.0), 1.0
    for _ in range(_MOST_STEPS):
        jacobian = np.column_stack([weighted * np.exp(x[:-1]), flat])
        information, prior = jacobian.T @ jacobian, stiffness * roughness + anchor
        covariance = np.linalg.inv(information + prior + 1e-6 * np.eye(count + 1))
        move = -covariance @ (jacobian.T @ misses(x) + prior @ x)
        move *= min(1.0, _LONGEST_STEP / max(np.abs(move[:-1]).max(), 1e-12))
        before = cost(x, prior)
        while cost(x + move, prior) > before and np.abs(move).max() > 1e-6:
            move /= 2
        x = x + move
        determined = count - 2 - stiffness * np.sum(covariance * roughness)
        likeliest = np.clip(max(determined, 0.5) / max(x @ roughness @ x, 1e-9), *_STIFFNESS)
        if before - cost(x, prior) < 0.01 and abs(math.log(likeliest / stiffness)) < 0.05:
            break
        stiffness = float(likeliest)
    return np.exp(x[:-1]), float(tail.background + unit * x[-1])
