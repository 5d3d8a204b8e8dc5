import math

import mpmath
import numpy as np
import pytest
import support

import hpcmedia


def density(k, a, alpha):
    beta = math.gamma((alpha + 3) / 2) * math.gamma(0.5) / math.gamma(alpha / 2 + 2)
    return 4 * math.pi**2 * a**3 * (k * a) ** alpha / beta / (1 + (k * a) ** 2) ** (alpha / 2 + 2)


def analysis(alpha, **options):
    return hpcmedia.analyze(model="power-law", alpha=alpha, a=2, phi=0.25, **options)


@pytest.mark.parametrize("alpha", [-1.5, 0.5, 4])
def test_a_medium_reaches_the_default_tolerance(command, alpha):
    line = f"construct --model power-law --alpha {alpha} --a 3 --phi 0.3 --size 48 --seed 1"
    assert command(f"{line} -o out.h5")[0] == 0
    result = hpcmedia.load("out.h5")
    kmax = result.settings.kmax
    assert support.error_against(result.medium, lambda k: 0.21 * density(k, 3, alpha), kmax) < 1e-4


def test_at_zero_it_is_the_debye_model():
    ours, debye = analysis(0), hpcmedia.analyze(model="debye", a=2, phi=0.25)
    for key in ("lp2", "permeability", "specific_surface", "correlation_length"):
        assert ours[key] == pytest.approx(debye[key], rel=1e-9)
    for key, column in (("autocovariance", "chi"), ("volume_fraction_variance", "variance")):
        np.testing.assert_allclose(ours[key][column], debye[key][column], atol=1e-11)


@pytest.mark.parametrize(
    ("alpha", "kind"),
    [(-2.9, "antihyperuniform"), (-0.95, "antihyperuniform"), (1, "hyperuniform II"), (12, None)],
)
def test_properties_match_closed_forms(alpha, kind):
    found, half = analysis(alpha, times=[0.4, 400]), (alpha + 3) / 2
    assert found["small_k"]["class"] == (kind or "hyperuniform I")
    assert found["small_k"]["exponent"] == pytest.approx(alpha, abs=1e-9)
    lp2 = 0.1875 * 4 * float(mpmath.beta(half - 1, 1.5) / mpmath.beta(half, 0.5))
    assert found["lp2"] == (pytest.approx(lp2, rel=1e-9) if alpha > -1 else None)
    for time, excess in zip(*found["spreadability"].values(), strict=True):
        exact = mpmath.gamma(half) * mpmath.hyperu(half, 0.5, time / 4) / mpmath.beta(half, 0.5)
        assert excess == pytest.approx(0.25 * float(exact), rel=1e-8)
    # The variance is whole at r = 0, and falls from there with Porod's slope.
    r, chi = (found["autocovariance"][key][:2] for key in ("r", "chi"))
    assert chi[0] == pytest.approx(0.1875, rel=1e-9)
    assert (chi[0] - chi[1]) / r[1] == pytest.approx(found["specific_surface"] / 4, rel=0.01)


def test_it_is_in_mixtures_toml_and_design(command, here):
    (here / "run.toml").write_text(
        'phi = 0.3\nsize = 16\nrounds = 0\nmixture = [{model = "power-law", alpha = 1, a = 2, '
        'weight = 1}, {model = "debye", a = 1, weight = 1}]'
    )
    assert "power-law, a = 2, alpha = 1" in command("construct --config run.toml -o out.h5")[1]
    wanted = analysis(2)["permeability"]
    status, output = command(
        f"design --model power-law --alpha 2 --phi 0.25 --permeability {wanted}"
    )
    assert (status, "--a 2 --alpha 2.0 " in output) == (0, True)
    assert "needs --alpha" in command("analyze --model power-law --a 2 --phi 0.3")[1]
    assert "takes no --alpha" in command("analyze --model debye --alpha 1 --a 2 --phi 0.3")[1]
