import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from hpcmedia import InputError, analyze, design

quick = settings(max_examples=15)


@given(st.sampled_from(["debye", "hyperuniform"]), st.floats(0.01, 0.52), st.floats(1e-2, 1e4))
@quick
def test_a_designed_permeability_comes_back(model, phi, wanted):
    a = design(model, phi, permeability=wanted)["a"]
    assert analyze(model=model, a=a, phi=phi)["permeability"] == approx(wanted, rel=1e-8)


@pytest.mark.slow
@given(
    st.sampled_from(["debye", "hyperuniform", "antihyperuniform"]),
    st.floats(0.01, 0.99),
    st.floats(0.1, 1e4),
)
@quick
def test_a_designed_spreadability_comes_back(model, share, time):
    a = design(model, 0.7, spreadability=0.7 * share, time=time)["a"]
    excess = analyze(model=model, a=a, phi=0.7, times=[time])["spreadability"]["excess"][0]
    assert 0.7 - excess == approx(0.7 * share, rel=1e-7)
    assert design(model, 0.7, excess=excess, time=time)["a"] == approx(a)


@pytest.mark.parametrize("model", ["debye", "hyperuniform", "antihyperuniform"])
def test_design_for_a_box(model, reference):
    lp2 = reference["periodic_box_lp2"][model][1] * 0.25 * 0.75 * 10**2
    wanted = lp2 * reference["simple_cubic_reference"]["0.25"]["k0_over_lp0_2"]
    assert design(model, 0.25, permeability=wanted, size=128)["a"] == approx(10, rel=1e-4)


def test_the_box_that_falls_short_is_pointed_out():
    found = design("debye", 0.25, permeability="22.875nm2", voxel_size="1nm")
    assert found["a"] == approx(5, rel=1e-4)
    assert found["in_box"] == approx(0.715 * 5**2, rel=1e-3)
    assert "78%" in found["notes"][0]


@pytest.mark.parametrize(
    ("model", "phi", "wanted"),
    [
        ("antihyperuniform", 0.25, {"permeability": 1}),
        ("stealthy", 0.25, {"permeability": 1}),
        ("debye", 0.6, {"permeability": 1}),
        ("debye", 0.25, {"permeability": 0}),
        ("debye", 0.25, {"permeability": 1000, "size": 64}),
        ("debye", 0.25, {"spreadability": 0.3, "time": 5}),
        ("debye", 0.25, {"excess": 0.25, "time": 5}),
        ("debye", 0.25, {"excess": 0.1, "time": 0}),
    ],
)
def test_no_a_can(model, phi, wanted):
    with pytest.raises(InputError, match="no a can"):
        design(model, phi, **wanted)


def test_the_command_keeps_the_voxel_size():
    found = design("debye", 0.3, permeability="0.5um2", voxel_size="0.25um")
    assert " --voxel-size 250nm " in found["command"]
