"""The models in 2D, against numerical Hankel transforms, and stretched ones against an FFT."""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, special

from hpcmedia.core.errors import InputError
from hpcmedia.models import ANALYTIC, model_of

CASES = [
    ("debye", {}),
    ("hyperuniform", {}),
    ("antihyperuniform", {}),
    ("teubner-strey", {"wavelength": 2.5}),
    ("teubner-strey", {"wavelength": 40.0}),
    *(("power-law", {"alpha": alpha}) for alpha in (-1.8, -1.0, 0.5, 4.0)),
]


def planar(name, parameters):
    return model_of(name, {"a": 1.0, **parameters}, dimensions=2)


def hankel(function, at):
    """∫ function(u) J₀(at·u) u du, lobe by lobe, with repeated averages of the partial sums."""
    edges = np.append(0, special.jn_zeros(0, 150)) / at
    nodes, weights = np.polynomial.legendre.leggauss(60)
    u = edges[1:-1, None] + np.diff(edges)[1:, None] * (nodes + 1) / 2
    lobes = (function(u) * special.j0(at * u) * u) @ weights * np.diff(edges)[1:] / 2

    def first(log):
        u = np.exp(log)
        return float(function(np.array(u)) * special.j0(at * u) * u * u)

    sums = np.cumsum(lobes) + integrate.quad(first, -150, math.log(edges[1]), limit=400)[0]
    for _ in range(30):
        sums = (sums[1:] + sums[:-1]) / 2
    return sums[-1]


def test_every_model_is_tried():
    assert {name for name, _ in CASES} == set(ANALYTIC)


@pytest.mark.parametrize(("name", "parameters"), CASES)
@pytest.mark.parametrize("at", [0.3, 1.0, 4.0])
def test_the_spectrum_and_the_autocovariance_are_a_hankel_pair(name, parameters, at):
    model = planar(name, parameters)
    assert model.f(np.array(at)) == pytest.approx(hankel(model.F, at) / (2 * math.pi), abs=1e-8)
    if name != "power-law":
        assert model.F(np.array(at)) == pytest.approx(2 * math.pi * hankel(model.f, at), rel=1e-7)


@pytest.mark.parametrize(("name", "parameters"), CASES)
def test_the_spectrum_holds_the_variance(name, parameters):
    assert planar(name, parameters).quadrature(1)[1].sum() == pytest.approx(2 * math.pi, rel=1e-9)


@pytest.mark.parametrize("x", [1e-9, 1e-3, 0.7, 6.0, 300.0])
def test_antihyperuniform_has_struves_closed_form(x):
    with mpmath.workdps(40):
        h0, h1 = (mpmath.struveh(order, x) - mpmath.bessely(order, x) for order in (0, 1))
        exact = float(mpmath.pi**2 * (h0 + x * (2 / mpmath.pi - h1)))
    assert planar("antihyperuniform", {}).F(np.array(x)) == pytest.approx(exact, rel=1e-13, abs=0)


def test_the_small_k_laws():
    assert planar("hyperuniform", {}).small_k_law() == pytest.approx((2, 0.75 * math.pi))
    assert planar("debye", {}).small_k_law() == pytest.approx((0, 2 * math.pi))
    assert planar("antihyperuniform", {}).small_k_law() == (0, math.inf)


def test_a_power_law_without_a_finite_variance_is_refused():
    with pytest.raises(InputError, match="above -2"):
        planar("power-law", {"alpha": -2.5})


def test_a_stretched_spectrum_is_the_transform_of_the_stretched_autocovariance():
    ax, ay, side = 12.0, 30.0, 1024
    model = model_of("debye", {"a": (ax, ay)}, dimensions=2)
    r, k = np.fft.fftfreq(side, 1 / side), 2 * np.pi * np.fft.fftfreq(side)[:8]
    exact = 0.25 * np.fft.fft2(np.exp(-np.hypot(r / ax, r[:, None] / ay))).real[:8, :8]
    stretched = np.hypot(ax * k, ay * k[:, None]) / model.length
    np.testing.assert_allclose(model.spectral_density(stretched, 0.5), exact, rtol=1e-3)
