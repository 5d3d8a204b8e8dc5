"""The correction for stepped walls against exact values, and the warnings of the grid's error."""

import itertools

import numpy as np
import pytest
from benchmarks import smooth_shapes as shapes
from benchmarks import smooth_walls
from benchmarks.smooth_shapes import sampled
from experiments import blobs

import hpcmedia
from hpcmedia.transport.multigrid import chunks


def solve(medium, **options):
    return hpcmedia.solve(medium, **{"property": "diffusion", "periodic": True} | options)


def warnings_of(solution):
    return " ".join(note for note in solution["notes"] if note.startswith("warning: "))


def tilts(largest, dimensions=3):
    found = itertools.combinations_with_replacement(range(largest + 1), dimensions)
    return [tilt for tilt in found if np.gcd.reduce(tilt) == 1]


def gain_by_brute_force(sigma, potentials, sides, periodic):
    """The tensor that the correction adds. Each potential holds its fall along its own axis."""
    gains, steps = np.zeros((len(potentials),) * 2), np.eye(sigma.ndim, dtype=int)

    def at(voxel):
        return tuple(voxel % sigma.shape if periodic else voxel.clip(0, np.array(sigma.shape) - 1))

    def products(start, step):
        drops = []
        for axis, values in potentials.items():
            laps = (start + step)[axis] // len(values.swapaxes(0, axis))
            laps -= start[axis] // sigma.shape[axis]
            jump = periodic * laps * sigma.shape[axis] * sides[axis]
            drops.append(values[at(start)] - values[at(start + step)] + jump)
        return np.outer(drops, drops)

    def tread(voxel, step, along, aside):
        most = round(sides[along] / sides[np.flatnonzero(aside)[0]])
        away = (voxel - length * aside for length in range(1, most))
        same = (sigma[at(voxel)] == sigma[at(each)] > sigma[at(each + step)] for each in away)
        return 1 + len(list(itertools.takewhile(bool, same)))

    for voxel, along, sign in itertools.product(
        np.ndindex(sigma.shape), range(sigma.ndim), (1, -1)
    ):
        voxel, step = np.array(voxel), sign * steps[along]
        good, poor = sigma[at(voxel)], sigma[at(voxel + step)]
        if poor >= good:
            continue
        loss = ((good + poor) / 2 - 2 * good * poor / (good + poor)) / sides[along] ** 2
        asides = [way * each for each in np.delete(steps, along, 0) for way in (1, -1)]
        beside = [(sigma[at(voxel + a)], sigma[at(voxel + a + step)]) for a in asides]
        if ways := [a for a, pair in zip(asides, beside, strict=True) if pair == (good, good)]:
            loss *= min(tread(voxel, step, along, aside) for aside in ways)
            gains += loss * np.mean([products(voxel + aside, step) for aside in ways], axis=0)
        elif set(beside) != {(good, poor)} and at(voxel - step) != at(voxel):
            gains += 0.6 * loss * products(voxel - step, step) * (sigma[at(voxel - step)] == good)
    return gains / sigma.size


@pytest.mark.parametrize("seed", range(12))
def test_the_pass_is_that_of_a_loop_over_all_links(seed, monkeypatch):
    """With labels, an insulator, an outside, stretched voxels, in 2D and 3D, and in chunks."""
    random, periodic, dimensions = np.random.default_rng(seed), seed % 2 == 0, 3 - (seed % 3 == 0)
    shape = tuple(random.permutation([7, 5, 2 + seed % 4] if dimensions == 3 else [19, 12]))
    sides = random.permutation([1, 1, 1] if seed < 4 else [1, 2.2, 4][:dimensions])[:dimensions]
    labels = blobs(shape, 0.6, 0.8, seed) + 2 * blobs(shape, 0.7, 0.8, seed + 1)
    values = {0: 3.0, 1: 0.2, 2: 3.0 if seed % 4 else 40.0, 3: 0.0}
    values = {label: value for label, value in values.items() if label in labels}
    monkeypatch.setattr(chunks, "LEAST_NODES", 2**14 if seed % 5 else 16)
    found = solve(
        labels,
        conductivity=values,
        voxel_size=tuple(1e-6 * sides[::-1]),
        periodic=periodic,
        fields=True,
        tol=1e-12,
    )
    sigma, names = np.vectorize(values.get)(labels), "zyx"[-dimensions:]
    potentials = {a: found["fields"][f"potential_{n}"].astype(float) for a, n in enumerate(names)}
    sigma *= potentials[0] != 0
    expected = gain_by_brute_force(sigma, potentials, sides, periodic)
    gains = [found["smooth"]["conductivity"][name] - found["conductivity"][name] for name in names]
    np.testing.assert_allclose(gains, np.diag(expected), rtol=1e-4)
    if periodic:
        gains = np.subtract(found["smooth"]["conductivity_tensor"], found["conductivity_tensor"])
        np.testing.assert_allclose(gains[::-1, ::-1], expected, atol=1e-4 * expected.max())


@pytest.mark.parametrize("normal", tilts(5) + tilts(9, 2))
def test_slits_five_voxels_wide_at_any_tilt(normal):
    length = np.linalg.norm(normal)
    size = int(7.6 * length) + 1
    found = solve(sampled(shapes.slits(normal, 5 * length / size), [size] * len(normal)))
    unit = np.array(normal[::-1]) / length
    exact = found["porosity"] * (np.eye(len(unit)) - np.outer(unit, unit))
    np.testing.assert_allclose(found["smooth"]["diffusivity_tensor"], exact, 0.05, 0.01)
    for axis, share in zip("xyz", 1 - unit**2, strict=False):
        if share:
            assert found["smooth"]["tortuosity"][axis] == pytest.approx(1 / share, rel=0.05)


@pytest.mark.parametrize("direction", tilts(4))
def test_tubes_five_voxels_wide_at_any_tilt(direction):
    random = np.random.default_rng(direction)
    size = 11 * direction[-1] + random.integers(4)
    tube = sampled(shapes.tube(direction, 2.5 / size, random.random(2)), [size] * 3)
    exact = np.dot(direction, direction) / direction[-1] ** 2
    assert solve(tube, axis="x")["smooth"]["tortuosity"]["x"] == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("ratio", [2, 3, 5])
@pytest.mark.parametrize("normal", [(1, 1), (1, 2), (3, 1), (1, 1, 1), (2, 0, 1)])
def test_slits_in_voxels_that_are_not_cubes(normal, ratio):
    """They are five of the longest sides wide."""
    length = np.linalg.norm(normal)
    size, fine = int(8 * length), len(normal) - 1
    slit = sampled(shapes.slits(normal, 5 * length / size), [size] + [size * ratio] * fine)
    found = solve(slit, voxel_size=(*[1e-6] * fine, ratio * 1e-6), axis="x")
    exact = 1 / (1 - (normal[-1] / length) ** 2)
    assert found["smooth"]["tortuosity"]["x"] == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("size", [8, 12, 17, 24])
@pytest.mark.parametrize("fraction", [0.1, 0.3])
def test_arrays_of_spheres_have_rayleighs_tortuosity(size, fraction):
    radius = (3 * fraction / 4 / np.pi) ** (1 / 3)
    found = solve(sampled(shapes.spheres([(0.5, 0.5, 0.5)], radius), [size] * 3), axis="x")
    exact = (1 - fraction) / (1 - 3 * fraction / (2 + fraction - 0.392 * fraction ** (10 / 3)))
    assert found["smooth"]["tortuosity"]["x"] == pytest.approx(exact, rel=0.05)
    assert size < 24 or not warnings_of(found)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "porosity"), [(0, 0.2), (2, 0.35), (3, 0.5), (4, 0.7)])
def test_level_cuts_with_throats_from_four_voxels(seed, porosity):
    shape = shapes.level_cut(seed, porosity, 2)
    *coarse, finest = (solve(sampled(shape, [n] * 3), axis="x") for n in (16, 24, 32, 48, 96))
    resolved = [each for each in coarse if each["throat_width"]["diffusivity"]["x"] >= 4]
    found = [each["smooth"]["tortuosity"]["x"] for each in resolved]
    assert found
    np.testing.assert_allclose(found, finest["smooth"]["tortuosity"]["x"], rtol=0.05)
    assert porosity < 0.35 or not warnings_of(finest)


@pytest.mark.parametrize("contrast", [10, 1000, 1e-14])
def test_a_tilted_laminate_conducts_with_the_two_means(contrast):
    layers = sampled(shapes.slits((1, 1), 0.5), [16, 16])
    found = solve(layers, conductivity=(1, contrast))
    exact = ((1 + contrast) / 2 + 2 / (1 + 1 / contrast)) / 2
    assert found["smooth"]["conductivity"]["x"] == pytest.approx(exact, rel=0.01)
    assert found["conductivity"]["x"] < 0.95 * exact


@pytest.mark.parametrize("periodic", [True, False])
def test_flat_walls_are_left_alone_and_get_no_warning(periodic):
    layers = np.resize([0, 0, 1, 0, 2, 2], (4, 5, 6))
    found = solve(layers, pore=0, conductivity={0: 1, 1: 50, 2: 0.1}, periodic=periodic)
    smooth = found["smooth"]
    assert all(smooth[key] == found[key] for key in smooth.keys() - {"grid_error"})
    assert found["grid_error"]["conductivity"] == {"x": 0, "y": 0, "z": 0}
    assert not warnings_of(found)


def test_nothing_leaks_through_a_thin_tilted_wall():
    y, x = np.indices((12, 12))
    found = solve(((x + y) % 12 == 0).astype(np.uint8))
    np.testing.assert_allclose(np.sum(found["smooth"]["diffusivity_tensor"], 0), 0, atol=1e-3)


@pytest.mark.parametrize("size", [16, 64, 200])
@pytest.mark.parametrize("contrast", [2, 10, 30, 100, 1e4])
def test_a_checkerboard_warns_when_its_corners_matter(size, contrast):
    board = (np.indices((size, size)) * 2 // size).sum(axis=0) % 2
    found = solve(board, conductivity=(1, contrast), axis="x")
    error = 1 - found["conductivity"]["x"] / contrast**0.5
    is_warned = "resolution limits the conductivity" in warnings_of(found)
    assert is_warned == (error > 0.1) or 0.05 < error < 0.1
    assert "only corner contacts or walls of one or two voxels cut the pores" in warnings_of(found)


@pytest.mark.parametrize("size", [12, 21, 32, 64])
@pytest.mark.parametrize("centre", [(0, 0, 0), (0.31, 0.12, 0.77)])
def test_conducting_spheres_that_touch_are_doubted_on_any_grid(size, centre):
    """In an insulator they conduct nothing, but their voxels make a neck of any width, or none."""
    grains = sampled(shapes.spheres([centre], 0.5), [size] * 3)
    for pores in (0, 1e-3):
        said = warnings_of(solve(grains, conductivity=(pores, 1), axis="x"))
        assert "limits the conductivity" in said or "cut the conducting phase" in said


@pytest.mark.slow
@pytest.mark.parametrize("seed", [100, 101])
def test_no_smooth_geometry_is_ten_percent_off_without_a_warning(seed):
    outcomes = []
    for case in shapes.family(seed):
        sizes, fine = ((16, 33, 96), 256) if case.dimensions == 2 else ((12, 17, 24), 64)
        found = list(smooth_walls.outcomes(case, sizes, fine))
        assert not any(each.is_missed for each in found), (case.kind, found)
        outcomes += found
    assert sum(each.smooth > 0.1 for each in outcomes) >= 3


@pytest.mark.parametrize("contrast", [1e-3, 0.1, 3, 30, 1e4])
def test_well_resolved_spheres_of_any_contrast_get_no_warning(contrast):
    found = solve(sampled(shapes.spheres([(0.5,) * 3], 0.36), [24] * 3), conductivity=(1, contrast))
    f, beta = 1 - found["porosity"], (contrast - 1) / (contrast + 2)
    maxwell = (1 + 2 * beta * f) / (1 - beta * f)
    assert found["smooth"]["conductivity"]["x"] == pytest.approx(maxwell, rel=0.03)
    assert not warnings_of(found)
