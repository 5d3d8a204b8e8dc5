"""The models in 2D, against numerical Hankel transforms."""

import json
import math

import boxes
import mpmath
import numpy as np
import pytest
from scipy import integrate, special

import hpcmedia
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


@pytest.mark.parametrize(("name", "parameters"), CASES[:4])
def test_the_analysis_of_a_2d_model(name, parameters):
    model, found = (
        planar(name, parameters),
        hpcmedia.analyze(model=name, a=[1, 1], phi=0.3, times=[0.7], **parameters),
    )
    # A walker's step has the density r exp(−r²/4Dt)/2Dt.
    steps = integrate.quad(lambda r: model.f(np.array(r)) * r * np.exp(-r * r / 2.8) / 1.4, 0, 30)
    assert found["spreadability"]["excess"][0] == pytest.approx(0.3 * steps[0], rel=1e-8)
    slope = (1 - model.f(np.array(1e-7))) / 1e-7
    assert found["specific_surface"] == pytest.approx(math.pi * 0.21 * slope, rel=1e-5)
    assert found["dimensions"] == 2 and found["permeability"] is None
    assert "2D" in found["reasons"]["permeability"]
    assert found["small_k"]["class"].startswith(name if "hyper" in name else "nonhyper")
    assert found["long_time"]["exponent"] == (2 if name == "hyperuniform" else 1)
    json.dumps(found, allow_nan=False)


@pytest.mark.parametrize("size", [(40, 24), (20, 12, 30)])
def test_a_design_for_any_box_has_the_excess_of_its_modes(size):
    found = hpcmedia.design("debye", 0.3, excess=0.05, time=6, size=size)
    k2 = (boxes.wavevectors(size) ** 2).sum(axis=0)
    terms = boxes.debye(size, found["a"], 0.3) * np.exp(-6 * k2) * (k2 > 0)
    assert terms.mean() / 0.7 == pytest.approx(0.05, rel=1e-6)
    assert f"--size {' '.join(map(str, size))} " in found["command"]


def test_what_has_no_form_is_refused():
    with pytest.raises(InputError, match="2D"):
        hpcmedia.design("debye", 0.3, permeability=2, size="64x64")
    with pytest.raises(InputError, match="construct"):
        hpcmedia.analyze(model="debye", a=[2, 2, 6], phi=0.3)
