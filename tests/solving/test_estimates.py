"""What a solve says of its own errors: the iteration's, the grid's, and that of no-slip sides."""

import flow_cells
import hard_media
import numpy as np
import pytest
import walled_media
from experiments import blobs, solved


def last(medium, kind="flow", periodic=True, tol=2e-3, **options):
    """The direction along the last axis."""
    (found,) = solved(medium, kind, periodic, [medium.ndim - 1], tol, **options).directions.values()
    return found


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", hard_media.KINDS)
def test_the_estimated_error_covers_the_true_one(kind, seed):
    medium, periodic = hard_media.KINDS[kind](4 + seed), seed == 0
    for wanted in ("diffusion", (1, 1e7 if periodic else 1e-7), "flow"):
        exact = last(medium, wanted, periodic, 1e-7)
        assert exact.error <= 1e-7
        for tol in (0.1, 1e-2, 1e-4):
            rough = last(medium, wanted, periodic, tol)
            assert abs(rough.value - exact.value) <= (rough.error + 1e-7) * exact.value
            assert rough.error <= tol


@pytest.mark.parametrize("width", [1, 4])
def test_the_estimate_covers_the_slow_mode_between_two_nearly_equal_holes(width):
    medium = np.zeros((128, 256), np.uint8)
    medium[:, [86, 171]] = 1
    medium[117 : 117 + width, 86] = medium[105 : 105 + width, 171] = 0
    exact = last(medium, tol=1e-8).value
    for tol in (0.1, 1e-2, 1e-3, 1e-4):
        rough = last(medium, tol=tol)
        assert abs(rough.value / exact - 1) <= rough.error <= tol
    assert rough.iterations < 40


@pytest.mark.parametrize(("seed", "depth"), [(11, 1), (30, 1), (30, 2)])
def test_a_chain_of_pinholes_leaves_no_plateau(seed, depth):
    medium = np.tile(hard_media.KINDS["serpentine"](seed), (depth, 1, 1)).squeeze()
    exact = last(medium, periodic=False, tol=1e-7, mirror=True).value
    for tol in (0.03, 1e-3):
        rough = last(medium, periodic=False, tol=tol, mirror=True)
        assert abs(rough.value / exact - 1) <= rough.error / 2


def check_grid_errors(cases, exact):
    """For pairs of a medium and its voxel's sides, which fill a cell of side 1."""
    for medium, spacing in cases:
        found = last(medium, spacing=spacing)
        error = abs(found.value / (len(medium) * spacing[0]) ** 2 / exact - 1)
        assert not found.value or error < 0.1 or found.grid_error > 0.1
    return found


@pytest.mark.slow
@pytest.mark.parametrize("kind", flow_cells.KINDS)
def test_no_smooth_cell_is_a_tenth_off_without_the_estimate_saying_so(kind):
    random = np.random.default_rng(11)
    solid, dimensions, exact = flow_cells.KINDS[kind](random)
    finest = 54 if dimensions == 3 else 256
    fine = last(flow_cells.sampled(solid, (finest,) * dimensions, random), tol=5e-3)
    assert fine.grid_error < 0.1 or fine.throat < 8
    shapes = [(side,) * dimensions for side in (10, 14, 18, 24, 32)]
    shapes += [(12, 36, 36)[:dimensions], (32, 32, 16)[-dimensions:]]
    cases = [
        (flow_cells.sampled(solid, each, random), max(each) / np.array(each)) for each in shapes
    ]
    check_grid_errors(cases, exact or fine.value / finest**2)


@pytest.mark.parametrize("normal", [(1, 1), (3, 1), (1, 1, 1), (3, 2, 1)])
def test_nor_is_a_tilted_slit(normal):
    square = np.dot(normal, normal)
    exact = 0.5**3 / square / 12 * (1 - normal[-1] ** 2 / square)
    heights = [np.tensordot(normal, np.indices((n,) * len(normal)), 1) % n for n in (8, 16, 40)]
    cases = [(each >= len(each) // 2, (1,) * each.ndim) for each in heights]
    finest = check_grid_errors(cases, exact)
    assert finest.grid_error < 0.1 or finest.throat < 7


@pytest.mark.parametrize(("hole", "thickness"), [(4, 1), (2, 4), (8, 2)])
def test_a_sharp_orifice_has_an_estimate_of_the_size_of_its_error(hole, thickness):
    plate = np.zeros((24, 24), np.uint8)
    plate[hole:, :thickness] = 1
    found = {n: last(np.kron(plate, np.ones((n, n), np.uint8))) for n in (1, 2, 4, 8)}
    # At a sharp edge the error falls only in proportion to the voxel.
    exact = 2 * found[8].value / 8**2 - found[4].value / 4**2
    for n, each in found.items():
        assert 1 < each.grid_error / (1 - exact * n**2 / each.value) < 4


def test_well_resolved_media_are_not_flagged():
    slit, duct = np.ones((9, 4), np.uint8), np.ones((10, 10, 2), np.uint8)
    slit[:6] = duct[:8, :8] = 0
    ball = sum((line - 15.5) ** 2 for line in np.ogrid[:32, :32, :32]) < 12**2
    for medium in (slit, duct, ball, blobs((40, 40, 40), 0.55, 3)):
        for periodic in (True, False):
            assert last(medium, periodic=periodic).grid_error < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("kind", walled_media.KINDS)
def test_sides_that_cost_a_tenth_are_noticed_and_cheap_ones_are_not(kind):
    for seed, sides in ((20, (1, 1, 1)), (21, (1, 1, 1)), (22, (1, 2, 1))):
        medium = walled_media.KINDS[kind](np.random.default_rng(seed))
        options = {"tol": 3e-3, "spacing": sides[: medium.ndim]}
        stuck, slipping = (
            solved(medium, "flow", False, [0], mirror=mirror, **options).directions[0]
            for mirror in (False, True)
        )
        if stuck.value:
            cost = 1 - stuck.value / slipping.value
            assert 0.95 * cost - 0.005 < stuck.side_cost < 2 * cost + 0.02
            assert slipping.side_cost is None


def test_the_wall_around_a_core_costs_as_much_as_that_around_a_box_as_wide():
    medium = blobs((16, 60, 60), 0.6, 1.2)
    core = np.where(np.hypot(*np.ogrid[-29.5:30, -29.5:30]) < 30, medium, 2)
    box, cylinder = (solved(each, "flow", False, [0]).directions[0] for each in (medium, core))
    assert cylinder.side_cost == pytest.approx(box.side_cost, rel=0.25)
