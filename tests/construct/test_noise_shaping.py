"""The numerics of noise shaping, against dense linear algebra and fresh transforms."""

import dataclasses

import numpy as np
import pytest

from hpcmedia.stages.noise_shaping.feedback import Predictor
from hpcmedia.stages.noise_shaping.plane import Demand, PlaneSolver, Step
from hpcmedia.stages.noise_shaping.recipe import Recipe
from hpcmedia.stages.noise_shaping.region import Region, small_k_weight
from hpcmedia.stages.noise_shaping.shaper import NoiseShaper


def squared_radii(size, lengths):
    x, y, z = (np.fft.fftfreq(size) * a for a in lengths)
    return z[:, None, None] ** 2 + y[:, None] ** 2 + x**2


def power_left(medium, lengths):
    radii = squared_radii(len(medium), lengths)
    power = np.abs(np.fft.fftn(medium)) ** 2 / medium.size / medium.var()
    return power[(radii > 0) & (radii <= 1 + 1e-12)].mean()


def shaper(size, lengths, phi, seed=1, **changes):
    recipe = dataclasses.replace(Recipe.of(lengths, phi), **changes)
    return NoiseShaper(size, round(phi * size**3), lengths, np.random.default_rng(seed), recipe)


def finish(shaping):
    while not shaping.finished:
        shaping.advance()
    return shaping.medium


@pytest.mark.parametrize("size", [16, 21])
def test_the_planes_misses_add_up_to_the_weighted_power(size):
    region, suppression = Region(size, (4.1, 6.1, 5.0)), 300.0
    random = np.random.default_rng(size)
    columns = random.normal(size=(len(region.disc), size, 2)).view(complex)[..., 0]
    predictor, total = Predictor(region, suppression), 0
    for z in range(size):
        predictor.move_to(z)
        total += predictor.weights() * np.abs(columns[:, z] - predictor.predict(columns)) ** 2
    radii = squared_radii(size, region.lengths)[:, region.disc.y, region.disc.x].T
    in_rings = radii - radii[:, :1] + np.minimum(np.sqrt(radii[:, :1]) // 0.1 * 0.1, 0.7) ** 2
    weights = np.where(radii <= 1 + 1e-12, suppression * small_k_weight(in_rings), 1)
    power = weights * np.abs(np.fft.fft(columns)) ** 2 / size
    assert total[1:] == pytest.approx(power.sum(axis=1)[1:], rel=1e-9)
    # The planes' sums are predicted so that they add up to nothing.
    assert predictor.predict(columns)[0] == pytest.approx(-columns[0, :-1].sum())


@pytest.mark.parametrize(("size", "weight"), [(16, 5.0), (19, 5.0), (18, 20.0)])
def test_cold_sweeps_end_where_no_flip_or_swap_lowers_the_true_energy(size, weight):
    lengths, tension, random = (4.0, 5.0, 5.0), 0.05, np.random.default_rng(size)
    region, prices = Region(size, lengths), random.normal(0, 0.2, (size, size))
    aim, inside = random.random((size, size)), squared_radii(size, lengths)[0] <= 1 + 1e-12
    weights = np.full(len(region.disc), weight)
    demand = Demand(region.disc.to_modes(aim), weights, prices, tension, 0, False, turned=size > 16)
    solver = PlaneSolver(region, Recipe.of(lengths, 0.5), demand)

    def energy(plane):
        faces = sum(np.count_nonzero(plane != np.roll(plane, 1, axis)) for axis in (0, 1))
        miss = np.sum(np.abs(np.fft.fft2(plane - aim)[inside]) ** 2) / size**2
        return weight * miss + np.sum(prices * plane) + tension * faces

    plane = (random.random((size, size)) < 0.5).astype(np.uint8)
    energies = [energy(plane)]
    for _ in range(30):
        solver.sweep(plane, Step(1.0, 0.0, flips=True, pairs=True), np.ones(size**2))
        energies.append(energy(plane))
    assert np.all(np.diff(energies) <= 0)
    for y, x in np.ndindex(size, size):
        for other in [None, ((y + 1) % size, x), (y, (x + 1) % size), ((y + 2) % size, x - 1)]:
            if other is None or plane[other] != plane[y, x]:
                moved = plane.copy()
                moved[y, x] ^= 1
                if other:
                    moved[other] ^= 1
                assert energy(moved) > energies[-1] - 2e-4


@pytest.mark.slow
@pytest.mark.parametrize(("phi", "depth"), [(0.5, 2e-4), (0.75, 4e-4)])
def test_a_shaped_medium_is_deep_smooth_and_alike_along_all_axes(phi, depth):
    size, lengths = 60, (5.0, 5.0, 5.0)
    medium = finish(shaper(size, lengths, phi))
    assert power_left(medium, lengths) < depth
    unlike = [medium != np.roll(medium, step, axis) for step in (1, -1) for axis in range(3)]
    assert np.all(unlike, axis=0).mean() < 1e-3
    faces = np.mean(unlike[:3], axis=(1, 2, 3))
    assert faces.max() < 1.02 * faces.min()
    assert faces.max() < 0.75 * 2 * phi * (1 - phi)
    radii, power = squared_radii(size, lengths), np.abs(np.fft.fftn(medium)) ** 2
    cones = [squared_radii(size, 5 * along) > 0.7 * radii for along in np.eye(3)]
    for inner, outer in [(1, 1.6), (1.6, 2.5)]:
        means = [power[cone & (radii > inner**2) & (radii <= outer**2)].mean() for cone in cones]
        assert max(means) < 1.25 * min(means)


@pytest.mark.parametrize("lengths", [(4.0, 9.0, 6.0), (9.0, 4.0, 6.0), (6.0, 9.0, 4.0)])
def test_an_ellipsoid_keeps_its_axes(lengths):
    assert power_left(finish(shaper(30, lengths, 0.4)), lengths) < 4e-4


@pytest.mark.parametrize("seed", range(8))
def test_any_request_ends_with_the_exact_count(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(16, 24))
    lengths = tuple(np.exp(random.uniform(np.log(2), np.log(size), 3)))
    phi = [0.001, 0.999, *random.uniform(0.02, 0.98, 6)][seed]
    medium = finish(shaper(size, lengths, phi, seed))
    assert np.array_equal(np.unique(medium), [0, 1])
    assert medium.sum() == round(phi * size**3)
    assert seed < 2 or power_left(medium, lengths) < 0.1


def test_too_much_suppression_is_backed_off():
    lengths = (5.0, 5.0, 5.0)
    shaping = shaper(36, lengths, 0.25, suppression=1e8)
    assert power_left(finish(shaping), lengths) < 1e-3
    assert shaping.retreats > 0


@pytest.mark.slow
def test_a_restart_between_any_batches_gives_the_same_medium():
    case = {"size": 20, "lengths": (4.0, 5.0, 6.0), "phi": 0.3, "suppression": 1e7}
    whole, shaping = shaper(**case), shaper(**case)
    layout = {name: (array.shape, array.dtype) for name, array in shaping.arrays().items()}
    stops = set()
    while not shaping.finished:
        shaping.advance(work=9000)
        state = {name: array.copy() for name, array in shaping.arrays().items()}
        assert {name: (array.shape, array.dtype) for name, array in state.items()} == layout
        stops.add((shaping.planes > 0, shaping.sweeps > 0, shaping.retreats > 0))
        counters, shaping = shaping.counters(), shaper(**case)
        shaping.restore(counters, state)
    assert np.array_equal(shaping.medium, finish(whole))
    assert {(False, False, False), (True, True, False), (True, True, True)} <= stops
