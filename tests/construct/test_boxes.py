"""Slabs, 2D media and stretched models, judged by a full FFT."""

import warnings
from pathlib import Path

import boxes
import h5py
import numpy as np
import pytest

import hpcmedia
from hpcmedia import InputError, Settings
from hpcmedia.models import ANALYTIC, model_of

PHI = 0.3
OTHER_PARAMETERS = {"power-law": {"alpha": 1}, "teubner-strey": {"wavelength": 16}}
BOXES = [((150, 96, 41), 4), ((600, 400), 5), ((96, 96, 96), (3, 3, 9))]


def check_spectrum(result, a, wanted, tol=1e-4):
    """By shell, and in bands within a cone around each axis and outside them all."""
    medium, kmax = result.medium, result.settings.kmax
    density, shells = boxes.spectral_density(medium), boxes.shells(medium.shape, a, kmax)
    misses = boxes.means(shells, density) / boxes.means(shells, wanted) - 1
    assert np.sqrt(np.mean(misses**2)) <= tol
    assert medium.sum() == round(PHI * medium.size)
    x = boxes.stretched(medium.shape, a)
    cones = list(np.abs(x) > 0.85 * np.linalg.norm(x, axis=0))
    bands = np.ceil(2 * shells / shells.max())
    for cone in [*cones, ~np.any(cones, axis=0)]:
        for band in np.unique(bands[cone & (shells > 0)]):
            ratios = density[chosen := cone & (bands == band)] / wanted[chosen]
            # Single modes scatter as those of a random medium, and come in pairs.
            assert ratios.mean() == pytest.approx(1, abs=0.03 + 3 / np.sqrt(chosen.sum() / 2))


def model_on(shape, name, a, **others):
    """φ₁φ₂ Πaᵢ F(|(aᵢkᵢ)|). F has tests of its own."""
    x = np.linalg.norm(boxes.stretched(shape, a), axis=0)
    plain = model_of(name, {"a": np.min(a), **others}, len(shape))
    volume = np.prod(np.broadcast_to(a, len(shape)))
    return PHI * (1 - PHI) * volume * plain.F(np.maximum(x, 1e-9))


@pytest.mark.slow
@pytest.mark.parametrize("name", ANALYTIC)
@pytest.mark.parametrize(("size", "a"), BOXES, ids=str)
def test_every_model_is_met_in_every_direction(name, size, a):
    others = OTHER_PARAMETERS.get(name, {})
    result = hpcmedia.construct(Settings(model=name, a=a, phi=PHI, size=size, seed=1, **others))
    check_spectrum(result, a, model_on(size[::-1], name, a, **others))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "a"),
    [
        ((256, 256, 64), 5),
        ((1024, 1024), 5),
        ((301, 211), (6, 3)),
        ((13, 97, 131), 2),
        ((127, 7, 131), 1.5),
    ],
    ids=str,
)
def test_large_prime_and_thin_boxes(size, a):
    result = hpcmedia.construct(Settings(model="debye", a=a, phi=PHI, size=size, seed=2))
    check_spectrum(result, a, boxes.debye(size[::-1], a, PHI))


def test_a_stretched_mixture():
    parts = [{"model": "debye", "a": (a, 2 * a), "weight": 0.5} for a in (2, 5)]
    result = hpcmedia.construct(Settings(mixture=parts, phi=PHI, size=(300, 400), seed=1))
    wanted = sum(boxes.debye((400, 300), part["a"], PHI) for part in parts) / 2
    check_spectrum(result, (2, 4), wanted)


def test_a_table_of_the_autocovariance_has_its_2d_transform():
    r = np.arange(0, 60.0, 0.25)
    table = np.column_stack([r, PHI * (1 - PHI) * np.exp(-r / 3)])
    settings = Settings(
        target=table, target_kind="autocovariance", phi=PHI, size=(300, 256), seed=1
    )
    check_spectrum(hpcmedia.construct(settings), 3, boxes.debye((256, 300), 3, PHI), 2e-4)


def test_a_2d_spectrum_in_units_is_an_area(here):
    k = np.geomspace(0.01, 4, 200)
    rows = np.column_stack([k / 2, 4 * PHI * (1 - PHI) * 18 * np.pi / (1 + 9 * k * k) ** 1.5])
    settings = {"target": "t.csv", "phi": PHI, "size": (256, 256), "voxel_size": "2nm", "seed": 1}
    np.savetxt("t.csv", rows, delimiter=",", header="k (1/nm),chi (nm^2)", comments="")
    check_spectrum(hpcmedia.construct(settings), 3, boxes.debye((256, 256), 3, PHI), 2e-4)
    with pytest.raises(InputError, match="of a 3D medium is in nm³"):
        hpcmedia.construct(settings | {"size": 32})


@pytest.mark.slow
@pytest.mark.parametrize("size", [(48, 40), (24, 20, 9)], ids=str)
def test_a_function_of_the_wavevector_on_any_box(size):
    def tilted(kx, ky, kz):
        return 3 / (1 + (2 * kx + ky) ** 2 + (2 * ky) ** 2 + kz**2) ** 2

    result = hpcmedia.construct(Settings(target_vector=tilted, phi=PHI, size=size, seed=1))
    kz, ky, kx = boxes.wavevectors((1, *size[::-1])[-3:]).reshape(3, *size[::-1])
    inside = boxes.shells(size[::-1], 1, result.settings.kmax) > 0
    misses = boxes.spectral_density(result.medium)[inside] / tilted(kx, ky, kz)[inside] - 1
    assert np.sqrt(np.mean(misses**2)) == pytest.approx(result.error)
    assert result.error < 0.1


@pytest.mark.parametrize(
    ("flags", "size", "a"),
    [
        ("--size 20 12 8 --a 1", (20, 12, 8), 1.0),
        ("--size 20x12x8 --a 1 2 1", (20, 12, 8), (1.0, 2.0, 1.0)),
        ("--size 24×16 --a 1 1", (24, 16), 1.0),
        ("--size 24 16 1 --a 2 1", (24, 16), (2.0, 1.0)),
        ("--size 12 12 12 --a 1 1 1", 12, 1.0),
        ("--size 2.4um 1600nm --a 0.15um 100nm --voxel-size 0.1um", (24, 16), (1.5, 1.0)),
        ("--config run.toml", (24, 16), (1.5, 1.0)),
    ],
)
def test_sides_and_lengths_as_people_give_them(command, flags, size, a):
    Path("run.toml").write_text('size = [24, 16]\na = ["3nm", "2nm"]\nvoxel-size = "2nm"')
    line = f"construct --model debye --phi 0.4 --tol 0.1 -o out.h5 {flags}"
    assert command(line)[0] == 0
    result, shape = hpcmedia.load("out.h5"), (size,) * 3 if size == 12 else size[::-1]
    assert (result.settings.size, result.settings.a, result.medium.shape) == (size, a, shape)
    with h5py.File("out.h5") as file:
        assert np.array_equal(file["medium"], result.medium)
    assert "already finished" in command(line)[1]
    assert hpcmedia.info("out.h5")["settings"]["size"] == size
    assert command(f"{line} --start out.h5 -o again.h5")[0] == 0


def test_the_other_lengths_take_units():
    given = {"model": "teubner-strey", "a": "10nm", "wavelength": "0.03 µm"}
    settings = Settings(**given, phi=0.5, voxel_size="2nm")
    assert (settings.a, settings.wavelength) == (5, 15)
    (part,) = Settings(mixture=[given | {"weight": 1}], phi=0.5, voxel_size="5nm").mixture
    assert (part["a"], part["wavelength"]) == (2, 6)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"size": (8, 8, 8, 8)}, "not 4 values"),
        ({"size": (8, 1, 8)}, "for a 2D medium give X Y"),
        ({"size": "8x"}, "whole number"),
        ({"size": (3, 3)}, "at least 4 along some axis"),
        ({"size": (10**6, 10**6)}, "GB of memory"),
        ({"size": (32, 32), "a": (2, 3, 4)}, "one length, or two"),
        ({"a": (1, 1, 2000)}, "factor of 1000"),
        ({"a": "5um"}, "needs voxel_size"),
        ({"a": ("5um", 5, 5), "voxel_size": "1um"}, "a unit with each"),
        ({"a": "5 furlongs", "voxel_size": "1um"}, "cannot read the length"),
        ({"size": (64, 64, 6), "a": 5}, "along z, which is too short"),
        ({"chi": 0.01}, "is for"),
        ({"model": "stealthy", "chi": 0.01}, "not both"),
        ({"model": "stealthy", "a": None, "chi": 0.3}, "must be from"),
        (
            {"model": None, "a": None}
            | {"mixture": [{"model": "debye", "a": a, "weight": 1} for a in (2, (2, 2, 4))]},
            "stretched alike",
        ),
    ],
    ids=str,
)
def test_bad_boxes_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        hpcmedia.construct({"model": "debye", "a": 2, "phi": 0.4, "size": 32} | settings)


@pytest.mark.parametrize(("size", "chi"), [(48, 0.01), ((90, 70), 0.02), ((40, 32, 20), 0.004)])
def test_chi_is_the_share_of_pairs_that_are_empty(here, size, chi):
    settings = Settings(model="stealthy", chi=chi, phi=0.5, size=size, seed=1, rounds=2)
    result = hpcmedia.construct(settings, "out.h5")
    medium, a = result.medium, result.settings.a
    inside = boxes.shells(medium.shape, a, 2 * np.pi / a) > 0
    assert inside.sum() / 2 / (medium.size - 3) == pytest.approx(chi, rel=0.04)
    assert boxes.spectral_density(medium)[inside].mean() / 0.25 == pytest.approx(result.error)
    assert np.array_equal(hpcmedia.construct(settings, "out.h5").medium, medium)


@pytest.mark.parametrize(
    ("model", "size", "a", "named"),
    [
        ("debye", (128, 128, 20), 5, "the side of 20 along z is short"),
        ("debye", (20, 400), 5, "the side of 20 along x is short"),
        ("debye", 64, (3, 16, 3), "the side of 64 along y is short"),
        ("debye", (40, 40), 8, "the sides of 40 along x and 40 along y are short"),
        ("stealthy", (64, 12, 64), 8, "the side of 12 along y is short"),
        ("debye", (150, 96, 41), 5, None),
        ("antihyperuniform", (256, 256, 64), 5, None),
        ("antihyperuniform", (600, 400), 5, None),
        ("stealthy", (128, 128, 16), 8, None),
    ],
)
def test_a_short_side_is_named(model, size, a, named):
    with warnings.catch_warnings(action="ignore"):
        notes = hpcmedia.preview(Settings(model=model, a=a, phi=PHI, size=size))["notes"]
    found = [note for note in notes if "short" in note]
    assert len(found) == bool(named)
    assert all(note.startswith(f"warning: {named}") for note in found)


def test_a_random_start_is_warned_of_for_a_stretched_model():
    with pytest.warns(hpcmedia.HpcmediaWarning, match="less stretched"):
        hpcmedia.preview(Settings(model="debye", a=(2, 2, 4), phi=PHI, size=48, start="random"))


@pytest.mark.parametrize(("size", "replicas"), [((4096, 4096), 1), ((2048, 2048), 4)])
def test_ranks_share_one_replica_by_the_number_of_voxels(size, replicas):
    plan = hpcmedia.preview(Settings(model="stealthy", a=40, phi=0.5, size=size), ranks=4)
    assert plan["settings"].replicas == replicas
