"""Smooth surfaces, triple lines, and what follows from them, against their closed forms."""

import numpy as np
import pytest
from properties.shapes import ball, centres, layers, size_of, turned
from pytest import approx
from scipy import spatial

import hpcmedia
from hpcmedia.descriptors.interfaces import find_interfaces
from hpcmedia.descriptors.triple_lines import find_triple_lines

CUBES = (1, 1, 1)


def surface(medium, periodic, sides=CUBES, mask=None):
    return find_interfaces(medium.astype(np.uint8), periodic, mask, sides).total


def line_length(labels, sides=CUBES, mask=None):
    volume = np.prod(sides) * (labels.size if mask is None else mask.sum())
    return find_triple_lines(labels.astype(np.uint8), False, mask, sides)[0, 1, 2] * volume


@pytest.mark.parametrize("period", [2, 3, 4, 16])
@pytest.mark.parametrize("axis", range(3))
def test_a_laminate_has_its_faces_for_surface(period, axis):
    laminate = np.moveaxis(
        np.broadcast_to(np.arange(48) % period < period // 2, (5, 6, 48)), 2, axis
    )
    assert hpcmedia.analyze(laminate, periodic=True)["specific_surface"] == approx(2 / period)


@pytest.mark.parametrize(
    ("sides", "within"), [(CUBES, 0.01), ((3, 1, 1), 0.02), ((1, 5, 1.5), 0.04)]
)
def test_planes_have_their_area_at_any_tilt(sides, within):
    for waves in [(0, 1, 1), (1, 1, 0), (1, 1, 1), (1, 2, 3), (3, 0, 1), (1, 0, 6), (-2, 1, 0)]:
        found = surface(layers(60, waves, sides), True, sides)
        assert found == approx(2 * np.linalg.norm(waves) / 60, rel=within), waves


def test_thin_tilted_layers_keep_their_area():
    for waves, share in [
        ((6, 6, 0), 0.5),
        ((3, 3, 0), 1 / 8),
        ((4, 4, 4), 0.5),
        ((1, 2, 3), 1 / 6),
    ]:
        found = surface(layers(24, waves, share=share), True)
        assert found == approx(2 * np.linalg.norm(waves) / 24, rel=0.03), waves


@pytest.mark.parametrize("sides", [CUBES, (3, 1, 1), (1, 2.5, 1.5), (1, 1), (1, 4)])
def test_a_ball_or_disc_has_its_surface(sides):
    for radius in (10, 26):
        area = 4 * np.pi * radius**2 if len(sides) == 3 else 2 * np.pi * radius
        found = surface(ball(60, radius, sides), False, sides) * 60 ** len(sides)
        assert found == approx(area, rel=0.01 if max(sides) == 1 else 0.04)


def test_walls_and_masks_add_no_surface():
    slit = np.pad(np.zeros((10, 8, 8)), ((1, 1), (0, 0), (0, 0)), constant_values=1)
    assert surface(slit, False) == approx(2 / 12)
    z, y, x = centres(48, CUBES)
    core = np.broadcast_to(x * x + y * y < 20**2, (48,) * 3)
    ellipse = surface((z + 0.3 * x + 0.4 * y > 0.1) & core, False, mask=core)
    assert ellipse == approx(np.sqrt(1.25) / 48, rel=0.02)


def test_tiles_do_not_show(blobs):
    cell = blobs((20, 24, 30)) + 2 * blobs((20, 24, 30), seed=1)
    moved = np.roll(np.tile(cell, (1, 3, 3)), 7, axis=2).transpose(2, 0, 1)[::-1]
    one, many = (find_interfaces(each, True, None, CUBES).areas for each in (cell, moved))
    assert many == approx(one, rel=1e-3) and len(one) == 6
    one, many = (find_triple_lines(each, True, None, CUBES) for each in (cell, moved))
    assert many == approx(one, rel=1e-3) and len(one) == 4


@pytest.mark.parametrize("sides", [CUBES, (3, 1, 1)])
@pytest.mark.parametrize(
    ("angles", "excess"), [((-1.05, 1.05), 0), ((0, 1.57), 0), ((0, 0.5), 0.06)]
)
def test_a_straight_triple_line_has_its_length_at_any_tilt(sides, angles, excess):
    """Its ends are known to a voxel, and a wedge of 29° is ragged, the more so on coarse voxels."""
    within = 1.05 * max(sides) / 48 + excess * np.sqrt(max(sides))
    for seed in range(5):
        (u, v, _), frame = turned(48, sides, seed)
        wedges = np.digitize(np.arctan2(u, v), angles)
        assert line_length(wedges, sides) == approx(48 / np.abs(frame[2]).max(), rel=within)


@pytest.mark.parametrize(("sides", "within"), [(CUBES, 0.03), ((1, 3, 1), 0.06)])
def test_a_ball_of_two_halves_has_its_ring_and_its_areas(sides, within):
    for seed in range(3):
        u, v, w = turned(48, sides, seed)[0]
        labels = np.where(u * u + v * v + w * w < 20**2, 1 + (w > 0), 0).astype(np.uint8)
        found = hpcmedia.analyze(labels, periodic=False, voxel_size=size_of(sides))
        disc = np.pi * 20**2 / 48**3
        assert found["interfaces"] == approx(
            {"0,1": 2 * disc, "0,2": 2 * disc, "1,2": disc}, within
        )
        assert found["labels"]["1"]["specific_surface"] == approx(3 * disc, rel=within)
        assert found["triple_lines"] == approx({"0,1,2": 2 * np.pi * 20 / 48**3}, rel=within)


def test_a_helix_has_its_length_and_a_mask_cuts_a_line():
    z, y, x = centres(48, CUBES)
    wedges = np.digitize(np.arctan2(y - 8 * np.sin(z / 6), x - 8 * np.cos(z / 6)), (-1, 1))
    assert line_length(wedges) == approx(48 * np.hypot(1, 8 / 6), rel=0.03)
    u, v, _ = turned(48, CUBES, 1)[0]
    inside = ball(48, 20)
    wedges = np.digitize(np.arctan2(u, v), (-1, 1)) * inside
    assert line_length(wedges, mask=inside) == approx(40, rel=0.03)


def test_labels_that_do_not_meet_have_no_line():
    shells = ball(40, 17).astype(np.uint8) + ball(40, 14)
    found = hpcmedia.analyze(shells)
    assert found["interfaces"]["0,2"] == found["triple_line_density"] == 0


@pytest.mark.parametrize("shape", [(96, 96, 96), (700, 700)])
def test_two_cut_gaussian_fields_have_their_closed_forms(blobs, shape):
    """Rice's formulas, which a slice must estimate too. Label 0 meets 1 only in wedges under 2."""
    labels = np.where(blobs(shape, 3.0, 0.5), 2, blobs(shape, 3.0, 0.5, seed=1))
    found, slope = hpcmedia.analyze(labels, periodic=False), 1 / np.sqrt(2 * 3.0**2)
    assert list(found["interfaces"].values()) == approx([slope / np.pi] * 3, rel=0.05)
    assert found["triple_line_density"] == approx(slope**2 / np.pi, rel=0.08)


def test_voronoi_cells_have_the_faces_and_edges_that_meijering_found():
    points = np.random.default_rng(0).random((60, 3)) * 48
    voxels = np.indices((48,) * 3).reshape(3, -1).T
    cells = spatial.KDTree(points, boxsize=48).query(voxels)[1].reshape((48,) * 3)
    found, per_length = hpcmedia.analyze(cells, periodic=True), np.cbrt(60) / 48
    assert sum(found["interfaces"].values()) == approx(2.910 * per_length, rel=0.03)
    assert found["triple_line_density"] == approx(5.832 * per_length**2, rel=0.05)


def test_a_thin_coating_is_no_wedge():
    coated = np.broadcast_to(np.sign(np.arange(16) - 8)[:, None, None] + 1, (16, 20, 20)).copy()
    assert hpcmedia.analyze(coated, periodic=False)["interfaces"] == approx(
        {"0,1": 1 / 16, "0,2": 0, "1,2": 1 / 16}
    )
    coated[8, 5, 5] = 0
    assert 0 < hpcmedia.analyze(coated, periodic=False)["interfaces"]["0,2"] * coated.size <= 1


def test_a_2d_medium_counts_triple_points():
    u, v = turned(60, (2, 1), 0)[0]
    halves = np.where(u * u + v * v < 25**2, 1 + (v > 0), 0)
    found = hpcmedia.analyze(halves, periodic=True, dimensions=2, voxel_size=(1.0, 2.0))
    assert found["triple_line_density"] == approx(2 / 60**2)
    assert found["interfaces"]["1,2"] == approx(50 / 60**2, rel=0.04)


@pytest.mark.parametrize("margin", [1, 5])
def test_lone_bodies_in_a_scan_have_their_euler_number(margin):
    z, y, x = centres(24, CUBES)
    ring = (np.hypot(x, y) - 8) ** 2 + z**2 < 4**2
    for body, number in ((ball(24, 12), 1), (ring, 0), (ball(24, 12) & ~ball(24, 6), 2)):
        scan = ~np.pad(body, margin)
        found = hpcmedia.analyze(scan, periodic=False)["euler_characteristic"]
        assert found * scan.size == approx(number, abs=1e-9)


@pytest.mark.parametrize(
    ("sides", "within"), [(CUBES, 0.002), ((3, 1, 1), 0.006), ((1, 1.7, 1), 0.004)]
)
def test_a_round_pore_has_its_sizes(sides, within):
    found = hpcmedia.analyze(~ball(60, 28, sides), periodic=False, voxel_size=size_of(sides))
    shells = -np.diff((1 - np.arange(21) / 28) ** 3)
    assert found["pore_size"]["share"][:20] == approx(shells, abs=within)
    assert found["mean_pore_size"] == approx(7, abs=0.1)


@pytest.mark.parametrize("waves", [(0, 0, 1), (1, 0, 0), (0, 1, 1), (1, 1, 1), (1, 2, 0)])
def test_a_slit_has_even_sizes_at_any_tilt(waves):
    for sides in (CUBES, (2, 1, 1)):
        found = hpcmedia.analyze(layers(48, waves, sides), periodic=True, voxel_size=size_of(sides))
        half = 12 / np.linalg.norm(waves)
        assert found["mean_pore_size"] == approx(half / 2, abs=0.06)
        assert found["pore_size"]["share"][:4] == approx([1 / half] * 4, rel=0.05)
