import numpy as np
import pytest
import support
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from hpcmedia import analyze
from hpcmedia.descriptors.variance import variance_of_autocovariance
from hpcmedia.models import ANALYTIC
from hpcmedia.transport.dielectric import attenuation_function
from hpcmedia.transport.permeability import permeability_estimate

each_model = pytest.mark.parametrize("name", support.PAPER_MODELS)
A, PHI = 7.0, 0.3
VARIANCE = PHI * (1 - PHI)


def exactly(values):
    return approx(values, rel=1e-10, abs=0)


@each_model
def test_spreadability_and_its_tail(name, reference):
    table, tail = reference["excess_spreadability"], reference["long_time"][name]
    found = analyze(model=name, a=A, phi=PHI, times=[0, *(A**2 * np.array(table["Dt_over_a2"]))])
    assert found["spreadability"]["excess"] == exactly(PHI * np.array([1, *table[name]]))
    assert found["small_k"]["exponent"] == tail["alpha"]
    assert found["long_time"]["exponent"] == tail["exponent"]
    assert found["long_time"]["coefficient"] == exactly(
        PHI * tail["C"] * A ** (2 * tail["exponent"])
    )


@each_model
def test_volume_fraction_variance(name, reference):
    table = reference["local_volume_fraction_variance"]
    found = variance_of_autocovariance(ANALYTIC[name](1).f, np.array(table["R_over_a"]))
    assert found == exactly(table[name])


@each_model
def test_attenuation_function(name, reference):
    real, imag = reference["dielectric_A2_real"], reference["dielectric_A2_imag"]
    found = attenuation_function(ANALYTIC[name](1).F, np.array(real["Qa"]))
    assert found.real == exactly(real[name])
    assert found.imag == exactly(imag[name])


@pytest.mark.parametrize(
    ("name", "slope", "kind"),
    [
        ("debye", 1, "nonhyperuniform"),
        ("hyperuniform", 1, "hyperuniform I"),
        ("antihyperuniform", 2, "antihyperuniform"),
    ],
)
def test_surface_and_class(name, slope, kind):
    found = analyze(model=name, a=A, phi=PHI)
    assert found["specific_surface"] == exactly(4 * VARIANCE * slope / A)
    assert found["small_k"]["class"] == kind


@pytest.mark.parametrize("phi", [0.25, 0.5])
@pytest.mark.parametrize("name", ["debye", "hyperuniform"])
def test_flow(name, phi, reference):
    found = analyze(model=name, a=A, phi=phi)
    lp2 = reference["lp2"][name] * phi * (1 - phi) * A**2
    ratio = reference["simple_cubic_reference"][str(phi)]["k0_over_lp0_2"]
    assert found["lp2"] == exactly(lp2)
    assert found["permeability_bound"] == exactly(2 * lp2 / (3 * phi**2))
    assert found["permeability"] == approx(ratio * lp2, rel=2e-4)


@given(st.floats(1e-9, np.pi / 6))
@settings(max_examples=50)
def test_the_estimate_respects_the_bound_and_is_continuous(phi):
    assert 0 < permeability_estimate(1, phi) < 2 / (3 * phi**2)
    assert permeability_estimate(1, 0.027 - 1e-12) == approx(permeability_estimate(1, 0.027), 1e-4)


def test_what_has_no_value_is_null_with_a_reason():
    diverging = analyze(model="antihyperuniform", a=A, phi=PHI)
    for key in ("lp2", "permeability", "permeability_bound"):
        assert diverging[key] is None
        assert "diverges" in diverging["reasons"][key]
    dense = analyze(model="debye", a=A, phi=0.53)
    assert dense["permeability"] is None
    assert "π/6" in dense["reasons"]["permeability"]
    assert dense["permeability_bound"] > 0


def test_the_stealthy_model_has_only_limits(reference):
    edge = 2 * np.pi / A
    found = analyze(
        model="stealthy", a=A, phi=PHI, times=[1], permittivity=(4, 1), wavenumbers=[edge / 2, edge]
    )
    limit = reference["lp2"]["stealthy_limit"] * VARIANCE * A**2
    assert found["permeability_bound"] == exactly(2 * limit / (3 * PHI**2))
    assert found["lp2"] is found["permeability"] is found["spreadability"]["excess"][0] is None
    assert found["dielectric"]["imag"] == [0, None]


@pytest.mark.parametrize(("phi", "permittivity", "matrix"), [(0.25, (4, 1), 2), (0.75, (1, 4), 1)])
def test_dielectric_constant(phi, permittivity, matrix):
    found = analyze(
        model="debye", a=5, phi=phi, permittivity=permittivity, matrix=matrix, wavenumbers=[0, 0.1]
    )["dielectric"]
    hashin_shtrikman = 1 + 0.25 / (1 / (4 - 1) + 0.75 / 3)
    assert found["real"] == approx([hashin_shtrikman, 1.473186], abs=1e-6)
    assert found["imag"] == approx([0, 0.056782], abs=1e-6)


def test_physical_values_are_those_of_the_model_measured_in_metres():
    in_voxels = analyze(model="hyperuniform", a=5, phi=PHI, times=["2e4 cm2"], voxel_size="10cm")
    in_metres = analyze(model="hyperuniform", a=0.5, phi=PHI, times=[2])
    physical = in_voxels["physical"]
    for key in ("lp2", "permeability", "specific_surface", "correlation_length"):
        assert physical[key] == exactly(in_metres[key])
    assert physical["long_time"]["coefficient"] == exactly(in_metres["long_time"]["coefficient"])
    for key in ("Dt", "excess"):
        assert physical["spreadability"][key] == exactly(in_metres["spreadability"][key])
    spectrum = physical["spectral_density"]
    assert spectrum["density"] == exactly(
        ANALYTIC["hyperuniform"](0.5).spectral_density(spectrum["k"], PHI)
    )
