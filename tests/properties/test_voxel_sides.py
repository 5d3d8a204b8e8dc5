"""Voxels that are not cubes, against the same geometry on cubes and against closed forms."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes
from properties.shapes import ball, size_of
from pytest import approx

import hpcmedia


def on_cubes(medium, sides):
    return np.kron(medium, np.ones(sides, medium.dtype))


def at(curve, points):
    x, y = (np.array(column, float) for column in list(curve.values())[:2])
    return np.interp(points, x, y)


@pytest.mark.parametrize(
    ("sides", "periodic"),
    [((3, 1, 1), True), ((1, 2, 3), True), ((1, 3, 1), False), ((4, 1), True), ((1, 2), False)],
)
def test_boxes_cut_into_cubes_have_the_same_statistics(blobs, sides, periodic):
    length = 48 if len(sides) == 3 else 192
    medium = blobs((length,) * len(sides), 2.5)[tuple(slice(None, None, side) for side in sides)]
    options = {"periodic": periodic, "times": [0.003, 0.1, 2, 10]}
    options["dimensions"] = len(sides) if periodic else 3
    own = hpcmedia.analyze(medium, voxel_size=size_of(sides), **options)
    fine = hpcmedia.analyze(on_cubes(medium, sides), **options)
    within = 1e-6 if periodic else 0.02
    for key in ("voxel_face_surface", "correlation_length", *["lp2"] * (own["dimensions"] == 3)):
        assert own[key] == approx(fine[key], rel=2 * within)
    assert own["spreadability"]["excess"] == approx(fine["spreadability"]["excess"], rel=within)
    for axis in "xyz"[: len(sides)]:
        assert own["mean_chord"]["phase2"][axis] == approx(
            fine["mean_chord"]["phase2"][axis], 3 * within
        )
    variances = (at(each["volume_fraction_variance"], [1, 3, 6]) for each in (own, fine))
    assert next(variances) == approx(next(variances), rel=max(within, 1e-3))
    r = np.arange(24)
    assert at(own["autocovariance"], r) == approx(at(fine["autocovariance"], r), abs=1e-3)
    k = [0.3, 0.6, 0.9] + [2, 3] * periodic
    spectra = (at(each["spectral_density"], k) for each in (own, fine))
    assert next(spectra) == approx(next(spectra), rel=1e-6 if periodic else 0.1)
    if periodic:
        for key in ("euler_characteristic", "euler_characteristic_2d"):
            assert own[key] == approx(fine[key])
        for axis, side in zip("xyz", sides[::-1], strict=False):
            for name in (
                f"autocovariance_{axis}",
                f"spectral_density_{axis}",
                f"cluster_function_{axis}",
            ):
                x = next(iter(own[name].values()))[:3]
                assert at(own[name], x) == approx(at(fine[name], x))
            chords = fine[f"chord_length_{axis}"]
            assert (
                own[f"chord_length_{axis}"]["length"][:5] == chords["length"][side - 1 :: side][:5]
            )
            assert own[f"chord_length_{axis}"]["phase2"][:5] == approx(
                chords["phase2"][side - 1 :: side][:5]
            )
            assert own[f"lineal_path_{axis}"]["r"][2] == 2 * side


def test_a_coarser_scan_of_one_medium_is_the_same_medium(blobs):
    medium = blobs((96, 64, 64), 3.0, 0.5)
    found = hpcmedia.compare(medium[::3], medium, voxel_size="10,10,30nm", only="a", periodic=True)
    assert found["differences"] == [] and found["b"]["voxel_sides"]["z"] == 1
    ratio = found["ratio"]
    for value in (
        ratio["specific_surface"],
        ratio["mean_pore_size"],
        ratio["correlation_length"]["z"],
        ratio["mean_chord"]["phase2"]["z"],
    ):
        assert value == approx(1, abs=0.04)
    paths = (at(found[each]["lineal_path_z"], [3, 6, 12]) for each in "ab")
    assert next(paths) == approx(next(paths), abs=0.01)
    assert hpcmedia.analyze(medium[::3], periodic=True, voxel_size="1,1,3nm")["anisotropy"] < 0.1


@pytest.mark.parametrize("sides", [(2.5, 1, 1), (1, 1.2, 1.5)])
def test_simple_cubic_spheres_on_any_voxels(sides, reference):
    radius = 60 * (3 * 0.25 / (4 * np.pi)) ** (1 / 3)
    found = hpcmedia.analyze(ball(60, radius, sides), periodic=True, voxel_size=size_of(sides))
    known = reference["simple_cubic_reference"]["0.25"]
    assert found["lp2"] == approx(known["lp0_2_over_b2"] * radius**2, rel=0.01)
    assert found["euler_characteristic"] * 60**3 == approx(1)
    assert found["anisotropy"] < 0.02


def test_a_cropped_slice_keeps_its_axes_and_sides():
    layers = np.broadcast_to((np.arange(24) % 8 < 2)[:, None, None], (24, 5, 16))
    found = hpcmedia.analyze(layers, crop=":,2,:", voxel_size="1,1,3um")
    assert found["voxel_sides"] == {"x": 1, "y": None, "z": 3}
    assert found["autocovariance_z"]["r"][1] == 3 and found["autocovariance_y"] is None
    assert found["reasons"]["mean_chord.phase2.y"] == "a slice has no y axis"
    with pytest.raises(hpcmedia.InputError, match="one length"):
        hpcmedia.analyze(model="debye", a=2, phi=0.5, voxel_size="1,1,3um")


@settings(max_examples=12)
@given(array_shapes(min_dims=2, max_dims=3, min_side=2, max_side=8), st.integers(0, 999))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_voxels_and_labels_give_finite_json(shape, seed):
    rng = np.random.default_rng(seed)
    labels = rng.integers(0, 2 + seed % 3, shape)
    labels.flat[:2] = 0, 1
    sides = rng.choice([1, 1.3, 5, 17], len(shape))
    options = {"periodic": bool(seed % 2), "voxel_size": sides}
    json.dumps(hpcmedia.analyze([labels, labels[::-1]], **options), allow_nan=False)
    json.dumps(hpcmedia.compare(labels, labels[::-1], **options), allow_nan=False)


def test_the_gap_to_a_coarse_axis_may_be_wide(blobs):
    found = hpcmedia.analyze(blobs((6, 40, 40)), periodic=False, voxel_size=(1.0, 1.0, 300.0))
    assert found["mean_chord"]["phase2"]["z"] > 100 * found["mean_chord"]["phase2"]["x"]
