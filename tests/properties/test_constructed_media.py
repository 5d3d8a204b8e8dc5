"""Construction and analysis together, against values that neither of them computes."""

import pytest

import hpcmedia


def mean_of_eight(**case):
    return hpcmedia.analyze(
        [hpcmedia.construct(hpcmedia.Settings(**case, seed=s)) for s in range(8)], times=[25]
    )


@pytest.mark.parametrize(
    ("model", "phi", "in_box", "infinite", "kind"),
    [
        ("debye", 0.25, 0.715, 0.9150, "nonhyperuniform"),
        ("hyperuniform", 0.5, 0.0654, 0.0656, "hyperuniform I"),
    ],
)
@pytest.mark.slow
def test_permeability_in_the_box_and_corrected(model, phi, in_box, infinite, kind):
    analysis = mean_of_eight(model=model, a=5, phi=phi)
    assert analysis["permeability"] / 25 == pytest.approx(in_box, rel=0.04)
    assert analysis["infinite_medium"]["permeability"] / 25 == pytest.approx(infinite, rel=0.04)
    assert analysis["standard_error"]["permeability"] < 0.02 * analysis["permeability"]
    assert analysis["small_k"]["class"] == kind


@pytest.mark.slow
def test_a_designed_permeability_is_constructed():
    found = hpcmedia.design("hyperuniform", 0.3, permeability=4.0)
    analysis = mean_of_eight(model="hyperuniform", a=found["a"], phi=0.3, size=found["size"])
    assert analysis["permeability"] == pytest.approx(4.0, rel=0.04)


@pytest.mark.slow
def test_a_designed_spreadability_is_constructed():
    found = hpcmedia.design("debye", 0.3, excess=0.03, time=25)
    analysis = mean_of_eight(model="debye", a=found["a"], phi=0.3, size=found["size"])
    assert analysis["spreadability"]["excess"][0] == pytest.approx(0.03, rel=0.04)
