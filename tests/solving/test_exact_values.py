"""Solved properties against closed forms, published values, bounds and direct solutions."""

import direct_solvers
import numpy as np
import pytest
from experiments import blobs

import hpcmedia
from hpcmedia.transport.multigrid import chunks, cycle


def along(solution, name):
    """In the order of the array's axes."""
    return np.array([solution[name][axis] for axis in "zyx"], float)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("values", [(1, 5), (3e4, 2), (1e-9, 7), (1e-30, 1e20), (2, 2)])
def test_laminates_in_series_and_in_parallel(periodic, values):
    layers = np.array([0, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1])
    medium = np.broadcast_to(layers[:, None], (6, 11, 9))
    solution = hpcmedia.solve(
        medium, property="diffusion", conductivity=values, periodic=periodic, tol=1e-9
    )
    sigma = np.array(values, float)[layers]
    exact = [sigma.mean(), 1 / np.mean(1 / sigma), sigma.mean()]
    np.testing.assert_allclose(along(solution, "conductivity"), exact, rtol=1e-6)
    assert solution["tortuosity"] == pytest.approx({"x": 1, "y": None, "z": 1})
    assert solution["formation_factor"]["x"] == pytest.approx(11 / 6)


@pytest.mark.parametrize("width", [1, 2, 4, 8, 16])
def test_a_slit_converges_at_second_order(width):
    medium = np.ones((4, width + 3, 5), np.uint8)
    medium[:, :width] = 0
    solution = hpcmedia.solve(medium, property="flow", tol=1e-9)
    exact = solution["porosity"] * width**2 / 12
    expected = exact * (1 + 2 / width**2)
    np.testing.assert_allclose(along(solution, "permeability"), [expected, 0, expected], rtol=1e-8)
    assert solution["throat_width"]["permeability"]["x"] == pytest.approx(max(width, 2), rel=1e-3)
    assert any("resolution" in note for note in solution["notes"]) == (width < 6)


@pytest.mark.parametrize("periodic", [True, False])
def test_a_square_duct_converges_at_second_order(periodic):
    odd = np.arange(1, 200, 2)
    factor = (1 - 192 / np.pi**5 * np.sum(np.tanh(odd * np.pi / 2) / odd**5.0)) / 12
    errors = []
    for width in (8, 16, 32):
        medium = np.pad(
            np.zeros((3, width, width), np.uint8),
            [(0, 0), (0, 1), (1, 0)],
            "constant",
            constant_values=1,
        )
        solution = hpcmedia.solve(medium, property="flow", axis="z", periodic=periodic, tol=1e-8)
        errors.append(
            solution["permeability"]["z"] / (factor * solution["porosity"] * width**2) - 1
        )
    assert 0 < errors[-1] < 0.004
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("phi", "drag"), [(0.064, 2.810), (0.216, 7.442), (0.45, 28.1)])
def test_sphere_arrays_have_the_drag_of_zick_and_homsy(phi, drag):
    size = 96
    radius = size * (3 * phi / (4 * np.pi)) ** (1 / 3)
    medium = sum((line - (size - 1) / 2) ** 2 for line in np.ogrid[:size, :size, :size]) < radius**2
    permeability = hpcmedia.solve(medium, property="flow", axis="x")["permeability"]["x"]
    assert size**3 / (6 * np.pi * radius * permeability) == pytest.approx(drag, rel=0.009)


def test_the_checkerboard_approaches_its_dual_value():
    errors = []
    for side in (8, 32, 128):
        board = np.kron([[0, 1], [1, 0]], np.ones((side, side), np.uint8))
        solution = hpcmedia.solve(board, property="diffusion", conductivity=(1, 4), tol=1e-7)
        assert solution["conductivity"]["x"] == pytest.approx(solution["conductivity"]["y"])
        errors.append(abs(solution["conductivity"]["x"] / 2 - 1))
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert errors[2] < 2e-3


def test_exchanging_the_phases_of_a_picture_obeys_kellers_duality():
    picture = np.kron(blobs((12, 16), 0.4, (0.5, 2)), np.ones((16, 16), np.uint8))
    one, dual = (
        hpcmedia.solve(picture, property="diffusion", conductivity=values, periodic=False)
        for values in ((1, 3), (3, 1))
    )
    assert one["conductivity"]["x"] > 1.05 * one["conductivity"]["y"]
    assert one["conductivity"]["x"] * dual["conductivity"]["y"] == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize("porosity", [0.3, 0.6, 0.9])
def test_the_bounds_of_hashin_and_shtrikman_hold(porosity):
    solution = hpcmedia.solve(
        blobs((32,) * 3, porosity), property="diffusion", conductivity=(10, 1)
    )

    def bound(host):
        return 1 / (porosity / (10 + 2 * host) + (1 - porosity) / (1 + 2 * host)) - 2 * host

    assert 0 < along(solution, "diffusivity").mean() < 2 * porosity / (3 - porosity)
    assert bound(1) < along(solution, "conductivity").mean() < bound(10)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("periodic", [True, False])
def test_small_random_media_agree_with_a_direct_solution(seed, periodic, monkeypatch):
    if seed % 3:
        # Even these boxes then have several tiles, chunks and levels.
        monkeypatch.setattr(chunks, "LEAST_NODES", 4)
        monkeypatch.setattr(cycle, "DIRECT_NODES", 4)
    random = np.random.default_rng(seed)
    shape = random.permutation([7, 6, 2 + seed % 4])
    medium = random.random(shape) > random.uniform(0.45, 0.8)
    values = 10 ** random.uniform(-2, 2, 2)
    solution = hpcmedia.solve(
        medium, conductivity=values, periodic=periodic, tol=1e-9, threads=1 + seed % 3
    )
    sigmas = {"diffusivity": 1.0 * ~medium, "conductivity": values[medium.astype(int)]}
    tensors = {
        name: np.array([direct_solvers.conduction(sigma, axis, periodic) for axis in range(3)])
        for name, sigma in sigmas.items()
    }
    tensors["permeability"] = (
        direct_solvers.periodic_flow(~medium)
        if periodic
        else np.diag([direct_solvers.flow_through(~medium, axis) for axis in range(3)])
    )
    for name, tensor in tensors.items():
        np.testing.assert_allclose(along(solution, name), np.diag(tensor), rtol=1e-6, atol=1e-11)
        if periodic:
            ours = np.array(solution[f"{name}_tensor"])
            np.testing.assert_array_equal(ours, ours.T)
            np.testing.assert_allclose(ours[::-1, ::-1], tensor, atol=1e-6 * tensor.max() + 1e-11)
        else:
            assert solution[f"{name}_tensor"] is None


@pytest.mark.parametrize("periodic", [True, False])
def test_islands_of_a_good_conductor_reach_their_limit(periodic):
    """A coarse level that pins one island to another, or to an outer face, stops too early."""
    medium = np.random.default_rng(0).random((32,) * 3) < 0.27
    solutions = [
        hpcmedia.solve(
            medium, property="diffusion", axis="z", conductivity=(1, high), periodic=periodic
        )
        for high in (1e7, 1e9, 1e12, 1e40)
    ]
    values = [each["conductivity"]["z"] for each in solutions]
    assert values == pytest.approx([values[0]] * 4, rel=2e-3)
    assert max(each["iterations"]["conductivity"]["z"] for each in solutions) < 40


def test_iterations_do_not_grow_with_the_box():
    cell = blobs((16, 16, 16), 0.4)
    small, large = (hpcmedia.solve(np.tile(cell, (n,) * 3), axis="x") for n in (1, 3))
    for name in ("diffusivity", "permeability"):
        assert large[name]["x"] == pytest.approx(small[name]["x"], rel=2e-3)
        assert large["iterations"][name]["x"] <= small["iterations"][name]["x"] + 3 < 25


def test_a_cluster_that_touches_both_faces_but_does_not_wrap_carries_nothing():
    medium = np.ones((8, 8, 8), np.uint8)
    medium[2, 2, :5] = medium[2, 2:6, 4] = medium[2, 5, 4:] = 0
    scan = hpcmedia.solve(medium, periodic=False)
    assert scan["formation_factor"]["x"] == pytest.approx(8 * 11, rel=1e-3)
    solution = hpcmedia.solve(medium)
    assert solution["permeability"] == solution["diffusivity"] == {"x": 0, "y": 0, "z": 0}
    assert solution["tortuosity"] == {"x": None, "y": None, "z": None}
    assert solution["iterations"]["permeability"]["x"] == 0
    assert any("do not percolate along x, y and z" in note for note in solution["notes"])


def test_closed_pores_count_in_the_porosity_only():
    medium = np.ones((6, 10, 10), np.uint8)
    medium[:, :3, :4] = medium[2:4, 6:8, 6:9] = 0
    solution = hpcmedia.solve(medium, axis="z")
    assert solution["porosity"] == pytest.approx(0.14)
    assert solution["connected_porosity"]["z"] == pytest.approx(0.12)
    assert solution["tortuosity"]["z"] == pytest.approx(0.14 / 0.12)


def test_a_core_is_counted_inside_its_mask():
    inside = np.broadcast_to(np.hypot(*np.ogrid[-10:11, -10:11]) < 9.5, (14, 21, 21))
    medium = blobs(inside.shape, 0.6)
    core = hpcmedia.solve(np.where(inside, medium, 7), outside=7, conductivity=(3, 3), tol=1e-7)
    potted = hpcmedia.solve(np.where(inside, medium, 1), periodic=False, axis="z", tol=1e-7)
    for name in ("diffusivity", "permeability"):
        expected = {"x": None, "y": None, "z": potted[name]["z"] / inside.mean()}
        assert core[name] == pytest.approx(expected)
    assert core["porosity"] == pytest.approx(1 - medium[inside].mean())
    assert core["conductivity"]["z"] == pytest.approx(3)
