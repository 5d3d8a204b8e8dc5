"""Conjugate gradients and MINRES, which stop on the error of the reported number.

That number is stationary at the solution of K x = f, so its error is rᵀK⁻¹r for the residual r.
With the preconditioner M, this is at most rᵀM⁻¹r / |λ|, where λ is the eigenvalue of M⁻¹K nearest
to zero. Both methods have the numerator at hand, and their Lanczos coefficients estimate λ.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import linalg

from hpcmedia.core.arrays import Floats
from hpcmedia.core.compiling import kernel
from hpcmedia.parallel.group import Group

# The Lanczos estimate of |λ| comes from above. It is divided by the first number, and is taken
# to be at most the second, which is about where it ends for open media.
SAFETY = 4.0
LARGEST_GAP = 0.2
# A sum over millions of voxels is not known better than this.
ROUNDING = 1e-13
# The iteration has stalled if the error has not halved in so many steps, nor in the last half.
PATIENCE = 60
# MINRES starts afresh from the true residual when rᵀM⁻¹r has fallen by this factor, which is as
# far as its single-precision vectors stay true.
RESTART = 1e-9


class System(Protocol):
    """Vectors include halos. Those of residuals and products are zero, so that sums skip them."""

    group: Group
    length: int
    precision: type

    def residual(self, axis: int, x: Floats, r: Floats) -> float:
        """Set r = f − K x for a drive along the axis, and return the reported number."""

    def precondition(self, r: Floats, z: Floats) -> None: ...


class Definite(System, Protocol):
    def curvature(self, x: Floats) -> float:
        """xᵀKx."""


class Indefinite(System, Protocol):
    def multiply(self, x: Floats, product: Floats) -> None: ...


class Stopping:
    """Judges each iterate, and tells `report` of its estimated relative error."""

    def __init__(self, tolerance: float, report: Callable[[float], None]) -> None:
        self.tolerance, self._report = tolerance, report
        self.iterations, self.error, self.gap = 0, math.inf, LARGEST_GAP
        self._best, self._best_at = math.inf, 0

    def estimate(self, value: float, square: float) -> float:
        """Relative to the least that the true value may be; square is rᵀM⁻¹r."""
        bound = SAFETY * abs(square) / self.gap
        return max(bound / (value - bound), ROUNDING) if value > bound else math.inf

    def reached(self, value: float, square: float) -> bool:
        self.error = self.estimate(value, square)
        self._report(self.error)
        if abs(square) < self._best / 2:
            self._best, self._best_at = abs(square), self.iterations
        stalled = self.iterations - self._best_at > max(PATIENCE, self._best_at)
        return self.error <= max(self.tolerance, ROUNDING) or stalled or not square > 0


def conjugate_gradients(system: Definite, axis: int, stopping: Stopping) -> tuple[Floats, float]:
    """The solution and its number. The residual is formed anew at each step, so it cannot drift."""
    x = np.zeros(system.length)
    r, z, direction = _vectors(system, 3)
    diagonal: list[float] = []
    beside: list[float] = []
    previous, step = math.inf, 1.0
    while True:
        value = system.residual(axis, x, r)
        system.precondition(r, z)
        square = inner(system.group, r, z)
        if stopping.reached(value, square):
            return x, value
        turn, previous = square / previous, square
        combine(direction, turn, 1.0, z, 0.0, z)
        curvature = system.curvature(direction)
        if not curvature > 0:
            return x, value
        diagonal.append(curvature / square + turn / step)
        beside.append(math.sqrt(turn) / step)
        step = square / curvature
        combine(x, 1.0, inner(system.group, r, direction) / curvature, direction, 0.0, direction)
        stopping.iterations += 1
        least = linalg.eigvalsh_tridiagonal(diagonal, beside[1:], "i", (0, 0))[0]
        stopping.gap = min(stopping.gap, max(least, ROUNDING))


def minres(system: Indefinite, axis: int, stopping: Stopping) -> tuple[Floats, float]:
    """The solution and its number. Only a true residual ends the iteration."""
    x = np.zeros(system.length)
    r, z = _vectors(system, 2)
    while True:
        value = system.residual(axis, x, r)
        system.precondition(r, z)
        square = inner(system.group, r, z)
        if stopping.reached(value, square):
            return x, value
        _minimize_residual(system, x, r, z, value, square, stopping)


def _minimize_residual(
    system: Indefinite,
    x: Floats,
    v: Floats,
    z: Floats,
    value: float,
    square: float,
    stopping: Stopping,
) -> None:
    """Paige and Saunders' recurrences, from the residual v and z = M⁻¹v, which are overwritten."""
    v_old, spare, w, w_old = _vectors(system, 4)
    norm = norm_old = remainder = math.sqrt(square)
    cosine, cosine_old, sine, sine_old = 1.0, 1.0, 0.0, 0.0
    diagonal: list[float] = []
    beside: list[float] = []
    steps: list[float] = []
    triangle: list[tuple[float, float, float]] = []
    while True:
        system.multiply(z, spare)
        diagonal.append(inner(system.group, z, spare) / norm**2)
        combine(v_old, -norm / norm_old, 1 / norm, spare, -diagonal[-1] / norm, v)
        v, v_old = v_old, v
        system.precondition(v, spare)
        above = beside[-1] if beside else 0.0
        beside.append(math.sqrt(max(inner(system.group, v, spare), 0)))
        unrotated = cosine * diagonal[-1] - cosine_old * sine * above
        pivot = math.hypot(unrotated, beside[-1])
        near, far = sine * diagonal[-1] + cosine_old * cosine * above, sine_old * above
        stopping.iterations += 1
        if not pivot > 0:
            return
        cosine_old, sine_old, cosine, sine = cosine, sine, unrotated / pivot, beside[-1] / pivot
        combine(w_old, -far / pivot, 1 / (norm * pivot), z, -near / pivot, w)
        w, w_old, z, spare = w_old, w, spare, z
        combine(x, 1.0, cosine * remainder, w, 0.0, w)
        triangle.append((far, near, pivot))
        steps.append(cosine * remainder)
        remainder *= -sine
        norm_old, norm = norm, beside[-1]
        gain, gap = _projected(diagonal, beside, triangle, steps, math.sqrt(square))
        stopping.gap = min(stopping.gap, max(gap, ROUNDING))
        if stopping.reached(value + gain, remainder**2) or remainder**2 < RESTART * square:
            return


def _projected(
    diagonal: list[float],
    beside: list[float],
    triangle: list[tuple[float, float, float]],
    steps: list[float],
    norm: float,
) -> tuple[float, float]:
    """The number's gain so far, and an estimate of |λ|, from the Lanczos matrix alone.

    The least singular value of the rectangular matrix cannot fall into the gap around zero, as an
    eigenvalue of the square one can.
    """
    bands = np.array(triangle).T
    y = linalg.solve_banded((0, 2), bands, steps)
    gain = 2 * norm * y[0] - y**2 @ diagonal - 2 * (y[1:] * y[:-1]) @ beside[:-1]
    a, b = np.array(diagonal), np.array([0.0, *beside])
    normal = [
        b[:-1] * np.roll(b[:-1], 1),
        b[:-1] * (a + np.roll(a, 1)),
        a**2 + b[:-1] ** 2 + b[1:] ** 2,
    ]
    least = linalg.eigvals_banded(normal[-len(a) :], select="i", select_range=(0, 0))[0]
    return float(gain), math.sqrt(max(least, 0))


def _vectors(system: System, count: int) -> list[Floats]:
    return [np.zeros(system.length, system.precision) for _ in range(count)]


def inner(group: Group, one: Floats, other: Floats) -> float:
    return group.total(_dot(one, other))


@kernel
def _dot(one: Floats, other: Floats) -> float:
    product = 0.0
    for index in range(len(one)):
        product += np.float64(one[index]) * other[index]
    return product


@kernel
def combine(x: Floats, keep: float, a: float, one: Floats, b: float, other: Floats) -> None:
    for index in range(len(x)):
        x[index] = keep * x[index] + a * one[index] + b * other[index]
