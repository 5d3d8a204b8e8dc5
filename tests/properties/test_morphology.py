"""Chords, lineal paths, pore sizes, Euler numbers and the cluster function."""

import csv
import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes
from scipy import ndimage, sparse, spatial, special

import hpcmedia
from hpcmedia.analysis.morphology import axis_curves, sizes
from hpcmedia.analysis.specimen import Specimen
from hpcmedia.core.undefined import Reasons
from hpcmedia.descriptors.euler import euler_characteristic
from hpcmedia.descriptors.pore_size import squared_distances

PHASES = {"phase1": 1, "phase2": 0}


def measure(medium, periodic, mask=None):
    medium = medium if mask is None else medium & mask
    specimen = Specimen(medium.astype(np.uint8), periodic, mask)
    return sizes(specimen, Reasons()) | axis_curves(specimen, Reasons())[0]


def column(found, name, key):
    return np.array(found[name][key], float)


@st.composite
def samples(draw):
    shape = draw(array_shapes(min_dims=2, max_dims=3, min_side=2, max_side=9))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    medium = rng.random(shape) < draw(st.sampled_from([0.02, 0.3, 0.7]))
    mask = rng.random(shape) < 0.9 if draw(st.booleans()) else np.ones(shape, bool)
    medium.flat[:2], mask.flat[:2] = (True, False), True
    return medium & mask, draw(st.booleans()), mask


def shifted(values, axis, lag, periodic):
    """What lies `lag` voxels on; 0 beyond the border."""
    moved = np.roll(values, -lag, axis)
    if not periodic and lag:
        np.moveaxis(moved, axis, 0)[-lag:] = 0
    return moved


def clusters_by_graph(phase, periodic):
    number = np.arange(1, phase.size + 1).reshape(phase.shape) * phase
    others = np.array([shifted(number, axis, 1, periodic) for axis in range(phase.ndim)])
    joined = (others > 0) & phase
    edges = np.broadcast_to(number, others.shape)[joined], others[joined]
    graph = sparse.coo_array((np.ones(joined.sum()), edges), (phase.size + 1,) * 2)
    return (sparse.csgraph.connected_components(graph, directed=False)[1][number] + 1) * phase


@pytest.mark.slow
@settings(max_examples=60)
@given(samples())
def test_lineal_paths_and_the_cluster_function_equal_a_count(sample):
    medium, periodic, mask = sample
    found = measure(medium, periodic, None if mask.all() else mask)
    for name, value in PHASES.items():
        phase = (medium == value) & mask
        clusters = clusters_by_graph(phase, periodic)
        for letter, axis in zip("xyz", range(medium.ndim - 1, -1, -1), strict=False):
            within, fits, paths, joined = phase, mask, [], []
            for r in range(medium.shape[axis] // 2 + 1):
                there = shifted(mask, axis, r, periodic)
                within, fits = within & shifted(phase, axis, r, periodic), fits & there
                paths.append(within.sum() / (fits.sum() or np.nan))
                same = phase & (clusters == shifted(clusters, axis, r, periodic))
                joined.append(same.sum() / ((mask & there).sum() or np.nan))
            np.testing.assert_allclose(column(found, f"lineal_path_{letter}", name), paths)
            np.testing.assert_allclose(column(found, f"cluster_function_{letter}", name), joined)


@settings(max_examples=40)
@given(samples())
def test_periodic_chords_and_pore_sizes_equal_a_count(sample):
    medium = sample[0]
    found, side = measure(medium, True), medium.shape[-1]
    lengths = []
    for line in medium.reshape(-1, side):
        turned = np.roll(line, -line.argmax())
        lengths += [len(list(run)) for v, run in itertools.groupby(turned) if line.any() and not v]
    expected = np.bincount(lengths, minlength=side)[1:] / (len(lengths) or np.nan)
    np.testing.assert_allclose(column(found, "chord_length_x", "phase2"), expected, atol=1e-12)

    middle = tuple(slice(n, 2 * n) for n in medium.shape)
    tiled = np.tile(~medium, (3,) * medium.ndim)
    for steps in ([1, 1, 1], [9, 1, 2], [64, 1600, 100]):
        steps = steps[: medium.ndim]
        distances = ndimage.distance_transform_edt(tiled, np.sqrt(steps))[middle][~medium]
        expected = np.unique(np.rint(distances**2), return_counts=True)
        np.testing.assert_array_equal(squared_distances(medium.view(np.uint8), steps)[:2], expected)


def test_one_grain_in_a_wide_slice_has_its_distances():
    medium = np.zeros((300, 420), np.uint8)
    medium[0, 0] = 1
    y, x = np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)) for n in medium.shape))
    expected = np.unique((y * y + x * x)[medium == 0], return_counts=True)
    np.testing.assert_array_equal(squared_distances(medium, [1, 1])[:2], expected)
    y, x = np.ix_(np.arange(-150, 150) + 0.3, np.arange(-210, 210) + 0.1)
    beyond = np.hypot(y, x) - 20
    assert measure(beyond < 0, True)["mean_pore_size"] == pytest.approx(
        beyond[beyond > 0].mean(), abs=0.1
    )


@pytest.mark.parametrize("masked", [False, True])
def test_borders_do_not_shorten_chords_or_pores(masked):
    """Independent voxels have closed forms, here with chords half as long as the sample."""
    phi, shape = 0.06, (4000, 32)
    rng = np.random.default_rng(1)
    mask = np.arange(32) < rng.integers(20, 33, (400, 1)).repeat(10, axis=0) if masked else None
    found = measure(rng.random(shape) < phi, False, mask)
    lengths = np.arange(1, 19)
    shares = column(found, "chord_length_x", "phase2")[:18]
    assert np.cumsum(shares) == pytest.approx(1 - (1 - phi) ** lengths, abs=0.015)
    assert found["mean_chord"]["phase2"]["x"] == pytest.approx(1 / phi, rel=0.03)
    endless = measure(rng.random((400, 400)) < phi, True)
    assert found["mean_pore_size"] == pytest.approx(endless["mean_pore_size"], rel=0.02)


def test_a_thin_slab_does_not_guess_its_pore_size():
    medium = np.random.default_rng(0).random((4, 60, 60)) < 0.002
    found = hpcmedia.analyze(medium, periodic=False)
    assert found["mean_pore_size"] is None and "too thin" in found["reasons"]["mean_pore_size"]


RADIUS, ETA, SIDE = 7.0, 0.5, 144


@pytest.fixture(scope="module")
def spheres():
    count = round(ETA * SIDE**3 / (4 / 3 * np.pi * RADIUS**3))
    centres = np.random.default_rng(3).random((count, 3)) * SIDE
    medium, near = np.zeros((SIDE,) * 3, bool), np.arange(-8, 9)
    offsets = np.stack(np.meshgrid(near, near, near), -1).reshape(-1, 3)
    for centre in centres:
        points = offsets + centre.astype(int)
        inside = spatial.distance.cdist(points, [centre])[:, 0] < RADIUS
        medium[tuple((points[inside] % SIDE).T)] = True
    return medium


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["periodic", "scan", "masked"])
def test_overlapping_spheres_have_their_closed_forms(spheres, kind):
    y, x = np.ogrid[:SIDE, :SIDE]
    core = np.broadcast_to(np.hypot(y - 72, x - 72) < 72, spheres.shape)
    found = measure(spheres, kind == "periodic", core if kind == "masked" else None)
    chord = 4 * RADIUS / (3 * ETA)
    for axis in "xyz":
        r, lengths = column(found, f"lineal_path_{axis}", "r"), np.arange(1, 61)
        path = column(found, f"lineal_path_{axis}", "phase2")
        assert path == pytest.approx(np.exp(-ETA - r / chord), abs=0.012)
        # Voxels miss the gaps that fall between their centres.
        assert found["mean_chord"]["phase2"][axis] == pytest.approx(chord + 0.5, rel=0.04)
    shares = np.mean([column(found, f"chord_length_{axis}", "phase2") for axis in "xyz"], axis=0)
    assert np.cumsum(shares[:60]) == pytest.approx(1 - np.exp(-lengths / chord), abs=0.03)
    delta = np.linspace(0, 30, 3001)
    mean = np.exp(-ETA * ((1 + delta / RADIUS) ** 3 - 1)).sum() * 0.01
    assert found["mean_pore_size"] == pytest.approx(mean, abs=0.2)


@pytest.mark.parametrize("phi", [0.5, 0.96])
def test_a_cut_gaussian_field_has_its_euler_characteristic(blobs, phi):
    width, level = 2.0, special.ndtri(phi)
    medium = blobs((112,) * 3, width, phi)
    expected = (level**2 - 1) * np.exp(-(level**2) / 2) / (2 * width**2) ** 1.5 / (2 * np.pi) ** 2
    for periodic in (True, False):
        assert euler_characteristic(medium, periodic) == pytest.approx(expected, rel=0.12)


def test_the_euler_characteristic_counts_pieces_loops_and_grains():
    medium = np.ones((8, 9, 10), np.uint8)
    medium[1:6, 1:6, 1:6] = 0
    counts = [euler_characteristic(np.roll(medium, 4, (0, 1, 2)), True)]
    medium[3, 3, 3] = 1
    counts.append(euler_characteristic(medium, True))
    medium[3, 3] = 1
    counts.append(euler_characteristic(medium, True))
    assert np.array(counts) * medium.size == pytest.approx([1, 2, 0])

    image = np.pad(np.random.default_rng(0).random((30, 40)) < 0.4, 1, constant_values=True)
    holes = ndimage.label(image, np.ones((3, 3)))[1] - 1
    expected = ndimage.label(~image)[1] - holes
    assert euler_characteristic(image, True) * image.size == pytest.approx(expected)


def test_a_border_adds_nothing_to_the_euler_characteristic():
    rng, p = np.random.default_rng(0), 0.6
    medium, mask = rng.random((3, 400, 400)) > p, rng.random((3, 400, 400)) < 0.9
    expected = p - 3 * p**2 + 3 * p**4 - p**8
    for inside in (None, mask):
        assert euler_characteristic(medium, False, inside) == pytest.approx(expected, abs=0.003)


def test_more_clusters_than_a_byte_holds_stay_apart():
    for count in (254, 255, 256):
        medium = np.zeros((4, 4 * count), bool)
        medium[0] = np.arange(4 * count) % 4 < 3
        joined = measure(medium, True)["cluster_function_x"]["phase1"]
        assert joined[:3] == pytest.approx([3 / 16, 2 / 16, 1 / 16]) and not any(joined[3:])


def test_units_means_and_files_carry_the_descriptors(command, here):
    for name, gap in (("a", 4), ("b", 12)):
        layers = np.zeros((8, 8, 16), np.uint8)
        layers[..., gap:] = 1
        np.save(f"{name}.npy", layers)
    status, text = command("analyze a.npy b.npy --periodic --voxel-size 2m --json --csv out")
    found = json.loads(text)
    assert status == 0 and found["mean_chord"]["phase2"] == {"x": 8, "y": None, "z": None}
    assert found["reasons"]["mean_chord.phase2.y"] == "no chord ends on this axis"
    assert found["standard_error"]["mean_chord"]["phase2"]["x"] == pytest.approx(4)
    assert found["physical"]["mean_chord"]["phase2"]["x"] == 16
    assert found["physical"]["mean_pore_size"] == pytest.approx(2 * (1 + 3) / 2)
    assert found["pore_size"]["share"] == pytest.approx([1 / 3] * 2 + [1 / 12] * 4)
    with (here / "out/chord_length_x.csv").open() as file:
        row = list(csv.DictReader(file))[3]
    assert [float(row[key]) for key in ("length_voxel", "length_m", "phase2")] == [4, 8, 0.5]


def test_a_slice_is_measured_in_its_plane_and_not_averaged_with_volumes(blobs):
    volume = blobs((24, 24, 24))
    flat, whole = (hpcmedia.analyze(each, voxel_size=2.0) for each in (volume[0], volume))
    assert flat["physical"]["euler_characteristic_2d"] == flat["euler_characteristic_2d"] / 4
    assert whole["physical"]["euler_characteristic"] == whole["euler_characteristic"] / 8
    assert flat["euler_characteristic"] is None and flat["chord_length_z"] is None
    mixed = hpcmedia.analyze([volume[0], volume])
    assert mixed["mean_pore_size"] is None and mixed["mean_chord"]["phase2"]["x"] > 0
