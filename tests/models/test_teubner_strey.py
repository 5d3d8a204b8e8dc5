import math

import mpmath
import pytest
import support

import hpcmedia


@pytest.mark.parametrize(("a", "wavelength"), [(4, 16), (3, 200)])
def test_a_medium_reaches_the_default_tolerance(command, a, wavelength):
    def density(k, q=2 * math.pi / wavelength):
        return 0.25 * 8 * math.pi / a / ((a**-2 + q**2) ** 2 + 2 * (a**-2 - q**2) * k**2 + k**4)

    line = f"construct --model teubner-strey --wavelength {wavelength} --a {a} --phi 0.5 --size 48"
    assert command(f"{line} --seed 1 -o out.h5")[0] == 0
    result = hpcmedia.load("out.h5")
    assert support.error_against(result.medium, density, result.settings.kmax) < 1e-4


@pytest.mark.parametrize("wavelength", [0.1, 3, 20, 1e6])
def test_properties_match_integrals_in_real_space(wavelength):
    a, q, time = 5, 2 * math.pi / wavelength, 1 / (1 / 25 + 40 / wavelength**2)
    found = hpcmedia.analyze(
        model="teubner-strey", a=a, wavelength=wavelength, phi=0.25, times=time
    )
    assert found["lp2"] == pytest.approx(0.1875 * a**2 / (1 + (q * a) ** 2), rel=1e-9)
    assert found["specific_surface"] == pytest.approx(4 * 0.1875 / a)
    length = found["correlation_length"]
    assert math.exp(1 - length / a) * mpmath.sinc(q * length) == pytest.approx(1)
    walk = mpmath.quad(
        lambda r: r * r * mpmath.exp(-r / a - r * r / (4 * time)) * mpmath.sinc(q * r),
        mpmath.linspace(0, 16 * time**0.5, 9),
    )
    exact = 0.25 * 4 * math.pi * float(walk) / (4 * math.pi * time) ** 1.5
    assert found["spreadability"]["excess"] == pytest.approx([exact], rel=1e-8)


def test_design_holds_the_wavelength():
    case = {"model": "teubner-strey", "phi": 0.25, "wavelength": 30}
    wanted = hpcmedia.analyze(**case, a=4)["permeability"]
    assert hpcmedia.design(**case, permeability=wanted)["a"] == pytest.approx(4)
