"""The spectrum that is fitted to a curve is that of the medium behind it."""

import re

import numpy as np
import pytest
from curves import INTENSITY, PHI, SIGMA, Q, slit_smeared, write_columns
from support import debye

from hpcmedia import InputError, Settings
from hpcmedia.targets.scattering import from_settings

K = np.linspace(0.05, np.pi / 2, 200)
TRUTH = debye(K, 5, PHI)


@pytest.fixture
def target(tmp_path):
    def build(*columns, **options):
        path = write_columns(tmp_path / "c.dat", *columns, header="q in 1/A")
        options = {"voxel_size": "2nm", "phi": PHI} | options
        return from_settings(Settings(target_scattering=path, **options))

    return build


def warnings(found):
    return " ".join(note for note in found.notes if note.startswith("warning"))


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_any_scale(target, scale):
    found = target(Q, INTENSITY * scale)
    assert found.density(K) == pytest.approx(TRUTH, rel=0.01)
    assert not warnings(found)


def test_the_shares_that_are_reported_are_the_true_ones(target):
    q = np.geomspace(2e-3, 0.05, 80)
    notes = " ".join(target(q, 1 / (1 + (100 * q) ** 2) ** 2, size=32).notes)
    x = np.array([100 * q[0], 100 * q[-1], 5 * 2 * np.pi / 32, 5 * np.pi])
    below = 200 / np.pi * (np.arctan(x) - x / (1 + x * x))
    shares = re.findall(r"([\d.]+) % (?:of the variance (?:below|is)|above 0|finer)", notes)
    expected = [below[0], 100 - below[1], below[2], 100 - below[3]]
    assert [float(share) for share in shares] == pytest.approx(expected, rel=0.04, abs=0.06)


@pytest.mark.parametrize("given", [0.5, None])
def test_a_background_is_given_or_found(target, given):
    found = target(Q, INTENSITY + 0.5, background=given)
    assert found.curve.background == pytest.approx(0.5, rel=0.005)
    assert found.density(K) == pytest.approx(TRUTH, rel=0.02)


def test_dilute_spheres_get_their_absolute_scale(target):
    def amplitude(x):
        return 3 * (np.sin(x) - x * np.cos(x)) / x**3

    q, k = np.linspace(1e-3, 0.25, 600), np.linspace(0.03, 0.5, 20)
    found = target(q, amplitude(120 * q) ** 2, phi=1e-3)
    assert found.density(k) == pytest.approx(1e-3 * 288 * np.pi * amplitude(6 * k) ** 2, rel=0.03)
    # No medium has the first zero of their form factor.
    assert 3.5 < 6 * found.kmax < 4.5


def test_a_tail_of_noise_around_zero(target):
    noisy = INTENSITY + np.random.default_rng(5).normal(0, 0.03, Q.size)
    assert (noisy < 0).sum() > 5
    for columns in ((Q, noisy, 0.03), (Q, noisy)):
        assert target(*columns).density(K) == pytest.approx(TRUTH, rel=0.05)


def test_uncertain_points_count_less(target):
    spoilt = (Q > 0.004) & (Q < 0.007)
    found = target(Q, INTENSITY * (1 + spoilt), SIGMA * (1 + 200 * spoilt))
    assert found.density(K) == pytest.approx(TRUTH, rel=0.03)


@pytest.mark.parametrize("mask", [np.nan, 0.0])
def test_masked_rows_and_overlapping_detectors(target, mask):
    rows = np.r_[0:100, 80:160]
    noisy = INTENSITY[rows] * np.random.default_rng(2).normal(1, 0.01, len(rows))
    masked = np.isin(rows, [0, 1, 50, 120, 121, 159])
    found = target(Q[rows], *(np.where(masked, mask, each) for each in (noisy, SIGMA[rows])))
    assert len(found.curve.q) == len(rows) - 6
    assert found.density(K) == pytest.approx(TRUTH, rel=0.03)


@pytest.mark.parametrize("length", [0.01, 0.117])
def test_slit_smearing_is_removed(target, length):
    smeared = slit_smeared(Q, length)
    found = target(Q, smeared, smeared / 300, -length)
    assert found.density(K) == pytest.approx(TRUTH, rel=0.03)


@pytest.mark.parametrize("step", [0.002, 0.01, 0.05])
@pytest.mark.parametrize("second", [0.0586, 1e-6])
def test_a_change_of_slit_is_no_shadow(target, step, second):
    lengths = np.where(step > Q, 0.117, second)
    smeared = slit_smeared(Q, lengths)
    found = target(Q, smeared, smeared / 300, -lengths)
    assert found.density(K) == pytest.approx(TRUTH, rel=0.03)
    assert not warnings(found)


def test_two_slits_that_overlap_in_q_are_kept_apart(target):
    q, lengths = np.repeat(Q, 2), np.tile([0.117, 0.002], len(Q))
    found = target(q, slit_smeared(q, lengths), 0, -lengths, columns="1,2")
    assert found.density(K) == pytest.approx(TRUTH, rel=0.03)


@pytest.mark.parametrize("shadow", [Q > 0.003, 1 / (1 + (0.003 / Q) ** 10), 1 - 0.6 * (Q < 6e-4)])
def test_a_beamstop_is_left_out_unless_asked_for(target, shadow):
    columns = (Q, INTENSITY * shadow + 0.01, SIGMA)
    found = target(*columns)
    assert "beamstop" in warnings(found)
    assert found.density(K[7:]) == pytest.approx(TRUTH[7:], rel=0.04)
    assert np.isfinite(target(*columns, q_min=0).curve.fit).all()
    assert not warnings(target(*columns, q_min=0.005))


@pytest.mark.parametrize(
    "shape", [(100 * Q) ** 4 / (1 + (100 * Q) ** 4), 1 + 99 / (1 + ((Q - 0.02) / 0.001) ** 2)]
)
def test_hyperuniformity_and_a_sharp_peak_are_no_beamstop(target, shape):
    assert "beamstop" not in warnings(target(Q, INTENSITY * shape))


def test_a_wide_angle_rise_is_left_out(target):
    q = np.geomspace(1e-3, 1.5, 200)
    found = target(q, 731 / (1 + (100 * q) ** 2) ** 2 + 0.01 + q**6)
    assert "rises again" in warnings(found)
    assert found.density(K) == pytest.approx(TRUTH, rel=0.05)


def test_imperfect_curves_are_built_with_a_warning(target):
    assert "levelled off" in warnings(target(Q[100:], INTENSITY[100:]))
    assert "ends early" in warnings(target(q_max=0.015))
    assert "holds only" in warnings(target(size=16))


@pytest.mark.parametrize("size", [32, 128])
def test_the_chosen_voxel_holds_nearly_the_most_variance(target, size):
    def held(nanometres):
        x = 10 / nanometres * np.array([2 * np.pi / size, np.pi])
        return np.ptp(2 / np.pi * (np.arctan(x) - x / (1 + x * x)))

    chosen = 1e9 * target(voxel_size=None, size=size).voxel_size
    assert held(chosen) > max(map(held, np.geomspace(0.1, 20, 200))) - 0.04


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ((Q[:5], INTENSITY[:5]), {}, "5 usable points"),
        ((Q, INTENSITY[::-1]), {}, "does not fall"),
        ((), {"q_min": 0.19}, "widen"),
        ((), {"background": 800}, "too little"),
        ((), {"voxel_size": "2um"}, "finer than a voxel"),
    ],
)
def test_refusals(target, columns, options, message):
    with pytest.raises(InputError, match=message):
        target(*columns, **options)
