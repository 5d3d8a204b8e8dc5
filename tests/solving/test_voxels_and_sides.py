"""Voxels that are not cubes, a conductivity for each label, and mirrors for sides."""

import experiments
import numpy as np
import pytest
from experiments import blobs, solved, values

import hpcmedia
from hpcmedia import InputError
from hpcmedia.transport.multigrid import chunks, cycle
from hpcmedia.transport.solvers.observer import Observer


@pytest.mark.parametrize("seed", range(9))
def test_small_random_media_agree_with_a_direct_solution(seed, monkeypatch):
    if seed % 2:
        # Even these boxes then have several tiles, chunks and levels.
        monkeypatch.setattr(chunks, "LEAST_NODES", 4)
        monkeypatch.setattr(cycle, "DIRECT_NODES", 4)
    experiments.check_against_direct_solutions(seed)


@pytest.mark.parametrize("spacing", [(1, 1, 1), (5, 1, 1), (1, 5, 5), (1.4, 3, 1), (1, 2.2, 5)])
def test_the_iterations_at_most_double(spacing):
    experiments.check_iterations(spacing)


class Fields(Observer):
    def finished(self, axis, fields):
        self.potential, self.flux = (np.concatenate(list(pieces)) for pieces in fields)


@pytest.mark.parametrize("spacing", [(1, 3, 2), (5, 1, 1), (2.5, 4, 1)])
def test_a_slit_has_its_true_width_profile_and_gradient(spacing):
    medium = np.ones((3, 11, 14), np.uint8)
    medium[:, 2:10] = 0
    width, porosity, seen = 8 * spacing[1], 8 / 11, Fields()
    for kind, exact in (("diffusion", 1), ("flow", width**2 / 12 * (1 + 2 / 8**2))):
        (found,) = solved(
            medium, kind, False, [2], 1e-10, observer=seen, spacing=spacing, mirror=True
        ).directions.values()
        assert found.value == pytest.approx(porosity * exact)
        assert found.throat == pytest.approx(width, rel=1e-4)
        assert seen.flux.mean(axis=0) == pytest.approx([found.value, 0, 0], rel=1e-4, abs=1e-4)
        along = seen.potential.reshape(medium.shape)[1, 5]
        np.testing.assert_allclose(along, spacing[2] * (13.5 - np.arange(14)), atol=1e-2)


@pytest.mark.parametrize("kind", ["diffusion", (1, 30), "flow"])
def test_the_mean_flux_is_the_tensors_column_in_any_voxels(kind):
    seen = Fields()
    tensor = solved(
        blobs((6, 9, 7), 0.7, 1), kind, tol=1e-10, observer=seen, spacing=(3, 1, 2)
    ).tensor
    np.testing.assert_allclose(seen.flux.mean(axis=0)[::-1], tensor[2], atol=1e-4 * tensor[2, 2])


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(
    "sigma",
    [
        (1, 5, 0.2, 5),
        (1e-6, 1, 1e6, 3),
        (1e-20, 1e7, 1e-8, 1e7),
        (4, 0, 1e-9, 1),
        (1, 1e-3, 1e-30, 9),
    ],
)
def test_a_laminate_of_many_labels_has_the_two_means(sigma, periodic):
    layers = np.array([0, 0, 1, 3, 2, 2, 1, 0, 3, 3, 1])
    phases = np.broadcast_to(layers[:, None], (4, 11, 5))
    options = {"tol": 1e-9, "phases": phases, "spacing": (2, 1, 3)}
    found, each = solved(phases > 0, sigma, periodic, **options), np.array(sigma)[layers]
    across = 1 / np.mean(1 / each) if all(sigma) else 0
    np.testing.assert_allclose(values(found), [each.mean(), across, each.mean()], rtol=3e-6)


def test_conductivities_that_no_precision_can_hold_are_refused():
    phases = np.arange(6).reshape(2, 3)
    with pytest.raises(InputError, match="give 0 to those that hardly conduct"):
        solved(phases > 0, 1e-4 ** np.arange(6), phases=phases)


def test_mirrors_give_an_array_of_spheres_its_bulk_permeability():
    cell = sum((line - 4.5) ** 2 for line in np.ogrid[:10, :10, :10]) < 13
    bulk = solved(cell, "flow", tol=1e-7)
    scan = solved(np.tile(cell, (1, 2, 3)), "flow", False, tol=1e-7, mirror=True)
    np.testing.assert_allclose(values(scan), values(bulk), rtol=1e-6)
    np.testing.assert_allclose(values(scan, "throat"), values(bulk, "throat"), rtol=0.03)


def test_only_a_box_has_sides_to_mirror():
    medium = blobs((6, 6, 6), 0.7)
    with pytest.raises(InputError, match="periodic medium has no sides"):
        solved(medium, "flow", mirror=True)
    medium[:, 0, 0] = 2
    with pytest.raises(InputError, match="has an outside"):
        hpcmedia.solve(medium, outside=2, property="flow", sides="mirror")
