import enumeration
import numpy as np
import pytest

from hpcmedia import Settings, construct
from hpcmedia.parallel.ladder import Ladder
from hpcmedia.stages.annealing import axes


def p_value(temperature, claimed):
    options = enumeration.CASE | enumeration.SAMPLING
    result = construct(Settings(**options, temperature=temperature, rounds=7500, seed=1))
    return enumeration.boltzmann_p_value(result.history.energy[30::3, 0], claimed)


@pytest.mark.parametrize("heat", [0.5, 2])
@pytest.mark.slow
def test_swaps_sample_the_boltzmann_distribution(heat):
    temperature = heat * enumeration.typical_temperature()
    assert p_value(temperature, temperature) > enumeration.SIGNIFICANCE


@pytest.mark.parametrize("shape", [(3, 4, 5), (7, 6)])
@pytest.mark.slow
def test_swaps_sample_it_in_any_box(shape):
    temperature = 0.5 * enumeration.typical_temperature(shape)
    box = {"size": shape[::-1], "phi": 3 / np.prod(shape), "temperature": temperature}
    result = construct(enumeration.CASE | enumeration.SAMPLING | box | {"rounds": 3000, "seed": 1})
    energies = result.history.energy[30::3, 0]
    assert enumeration.boltzmann_p_value(energies, temperature, shape) > enumeration.SIGNIFICANCE
    assert (
        enumeration.boltzmann_p_value(energies, 2 * temperature, shape) < enumeration.SIGNIFICANCE
    )


@pytest.mark.slow
def test_a_sampler_that_runs_too_hot_is_rejected():
    temperature = 0.5 * enumeration.typical_temperature()
    assert p_value(1.4 * temperature, temperature) < enumeration.SIGNIFICANCE


@pytest.mark.slow
def test_a_sampler_that_skips_an_axis_is_rejected(monkeypatch):
    monkeypatch.setattr(axes, "_AXES", ((2, 0, 1), (1, 0, 2), (2, 0, 1)))
    temperature = 0.5 * enumeration.typical_temperature()
    assert p_value(temperature, temperature) < enumeration.SIGNIFICANCE


def test_a_ladder_tunes_itself_to_equal_rejection():
    """The energy of n harmonic modes is gamma distributed; here n grows with the temperature."""
    random, ladder = np.random.default_rng(0), Ladder.new(5, None, 10_000)
    for round_ in range(8000):
        if round_ == 4000:
            attempts, exchanges = np.array(ladder.attempts), np.array(ladder.exchanges)
        temperatures = ladder.temperatures(1.0)
        ladder.exchange(random.gamma(50 * temperatures, temperatures), temperatures, round_, random)
    rates = (ladder.exchanges - exchanges) / (ladder.attempts - attempts)
    np.testing.assert_allclose(rates, 0.23, atol=0.05)
    assert ladder.gaps[0] > ladder.gaps[-1]


def test_round_trips_are_counted():
    """With every exchange accepted, each of R replicas goes round once in 2R rounds."""
    ladder, random = Ladder.new(4, [1, 2, 3, 4], 1), np.random.default_rng(0)
    for round_ in range(80):
        ladder.exchange(np.zeros(4), ladder.temperatures(1.0), round_, random)
    assert ladder.round_trips == [10, 9, 9, 9]
    assert ladder.exchanges == ladder.attempts == [40, 40, 40]


def test_reheating_takes_the_hottest_replica_as_high_as_a_lone_run():
    case = {
        "model": "stealthy",
        "a": 2.2,
        "phi": 0.125,
        "size": 8,
        "seed": 1,
        "tol": 0,
        "rounds": 60,
    }
    alone, tempered = (construct(case | {"replicas": n}).history for n in (1, 4))
    assert tempered.temperature.max() == pytest.approx(alone.temperature.max())
    assert tempered.temperature.min(axis=1).max() < 0.7 * alone.temperature.max()
