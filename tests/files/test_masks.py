"""A sample that does not fill its image, and the choice of its pores."""

import doctest
import json
import re

import numpy as np
import pytest
import tifffile
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import fft, ndimage

import hpcmedia
from hpcmedia import InputError
from hpcmedia.api import analysis, exporting, plotting
from hpcmedia.descriptors.autocovariance import autocovariance
from hpcmedia.io.images.samples import read_sample
from hpcmedia.targets.image import image_target
from hpcmedia.targets.scan import Scan

WIDTH = 1.2
SOLID = (
    ndimage.gaussian_filter(np.random.default_rng(4).normal(size=(48, 72, 72)), WIDTH, mode="wrap")
    > 0
)
Z, Y, X = np.indices(SOLID.shape)
CYLINDER = np.hypot(Y - 37, X - 33) < 28
# 0 outside, 1 pore, 2 solid.
CORE = np.where(CYLINDER, 1 + SOLID, 0).astype(np.uint8)
POROSITY = 1 - SOLID[CYLINDER].mean()


def exact_correlation(r):
    return 2 / np.pi * np.arcsin(np.exp(-(np.asarray(r) ** 2) / (4 * WIDTH**2)))


@settings(max_examples=20)
@given(
    arrays(
        np.uint8,
        array_shapes(min_dims=2, max_dims=3, min_side=3, max_side=6),
        elements=st.integers(0, 4),
        fill=st.nothing(),
    ),
    st.booleans(),
)
def test_autocovariance_is_the_mean_over_pairs_inside(labels, periodic):
    mask, medium = labels > 0, (labels > 2).astype(np.uint8)
    assume(mask.mean() > 0.7)
    try:
        found = autocovariance(medium, periodic=periodic, mask=mask)
    except InputError:
        assume(False)
    field = np.where(mask, medium - medium[mask].mean(), np.nan)
    mode = "grid-wrap" if periodic else "grid-constant"
    for index in np.ndindex(found.values.shape):
        lag = np.subtract(index, found.reach)
        pairs = field * ndimage.shift(field, lag, order=0, mode=mode, cval=np.nan)
        assert found.values[index] == pytest.approx(np.nanmean(pairs), abs=1e-12)


def test_the_target_of_a_core_is_that_of_its_material():
    target = image_target(Scan.of(read_sample(CORE, outside=0, pore=1)))
    assert target.phi == pytest.approx(1 - POROSITY)
    k = 2 * np.pi * fft.fftfreq(48)
    density = target.density(np.sqrt(sum(axis**2 for axis in np.ix_(k, k, k))))
    implied = fft.ifftn(density).real[0, 0, :21] / (target.phi * (1 - target.phi))
    assert implied == pytest.approx(exact_correlation(np.arange(21)), abs=0.015)


def test_a_core_is_analyzed_as_its_material_or_says_why_not():
    found = hpcmedia.analyze(CORE, outside=0, pore=1)
    whole = hpcmedia.analyze(SOLID, periodic=False)
    assert found["phi"] == pytest.approx(1 - POROSITY) and not found["periodic"]
    r, chi = found["autocovariance_x"].values()
    assert 4 * np.array(chi) == pytest.approx(exact_correlation(r), abs=0.04)
    for key, within in (("specific_surface", 0.02), ("correlation_length", 0.02), ("lp2", 0.1)):
        assert found[key] == pytest.approx(whole[key], rel=within)
    k, density = np.array(list(found["spectral_density"].values()), float)
    middle = (k > 0.4) & (k < 1.6)
    r = np.linspace(0, 12, 600)
    waves = np.sinc(np.outer(k[middle], r) / np.pi)
    # A cubic voxel's form factor is exp(−k²/12) at small k.
    exact = np.trapezoid(np.pi * r**2 * exact_correlation(r) * waves, r) * np.exp(
        -(k[middle] ** 2) / 12
    )
    assert density[middle] == pytest.approx(exact, rel=0.12)
    assert found["anisotropy"] is found["small_k"]["class"] is found["spectral_density_z"] is None
    for key in ("anisotropy", "small_k.class", "spectral_density_z", "infinite_medium.lp2"):
        assert "mask" in found["reasons"][key]
    mean = hpcmedia.analyze([CORE, CORE[::-1]], outside=0, pore=1)
    assert mean["lp2"] == pytest.approx(found["lp2"], rel=1e-4)
    assert "mask" in mean["reasons"]["small_k.class"]


def test_a_margin_changes_nothing():
    found = hpcmedia.analyze(np.pad(1 + SOLID[:24, :24, :24], 5), outside=0)
    bare = hpcmedia.analyze(SOLID[:24, :24, :24], periodic=False)
    assert {key for key in bare if found[key] != bare[key]} == {"shape", "notes"}


def test_nothing_flows_around_a_core(command):
    plugged = np.where(CYLINDER & ((Z == 20) | (np.hypot(Y - 37, X - 33) > 25)), 2, CORE)
    found = hpcmedia.analyze(np.ma.masked_equal(plugged, 0))
    assert found["clusters"]["phase2"]["percolates"] == {"x": None, "y": None, "z": False}
    assert found["permeability"] is None
    np.save("plugged.npy", plugged)
    output = " ".join(command("analyze plugged.npy --outside 0")[1].split())
    assert "does not percolate; the mask hides whether it spans x, y" in output


@pytest.mark.parametrize(
    "line",
    [
        "export core.tif -o x.stl",
        "analyze core.tif",
        "construct --target-image core.tif --size 16 --seed 1 --rounds 0 -o m.h5",
    ],
)
def test_every_report_names_the_solid_and_the_porosity(command, line):
    tifffile.imwrite("core.tif", CORE)
    status, output = command(line)
    assert (
        status == (0 if "analyze" in line else 2) and "--pore" in output and "--outside" in output
    )
    status, output = command(f"{line} --outside 0 --pore 2 --crop 8:24,:,:")
    porosity = SOLID[8:24][CYLINDER[8:24]].mean()
    assert status in (0, 3) and "solid, phase 1, is label 1" in output
    assert f"porosity {porosity:.6g}" in output


def test_the_advice_about_a_core_works(command):
    tifffile.imwrite("core.tif", CORE)
    assert "give --outside 0" in command("export core.tif --pore 1 -o x.npy")[1]
    notes = json.loads(command("analyze core.tif --outside 0 --json")[1])["notes"]
    crop = re.search(r"--crop (\S+) lies", " ".join(notes))[1]
    inner = read_sample("core.tif", outside=0, crop=crop)
    assert inner.mask is None and inner.medium.size > 0.6 * CYLINDER.sum()


def test_an_outside_label_among_the_pores_gets_a_warning():
    grey = np.where(CYLINDER, np.where(SOLID, 200, 10 * (X % 4)), 0)
    assert "porosity is too low" in "".join(read_sample(grey, outside=0, threshold=99).notes)
    assert "warning" not in "".join(read_sample(CORE, outside=0).notes)


def test_every_label_but_the_pores_is_solid():
    labels = np.arange(12).reshape(3, 4) % 3
    sample = read_sample(labels, pore=1)
    assert np.array_equal(sample.medium, labels != 1) and "is labels 0, 2" in sample.notes[-1]
    for options in ({"pore": 5}, {"pore": 1, "phase": 2}, {"pore": 1, "outside": 1}):
        with pytest.raises(InputError):
            read_sample(labels, **options)


@pytest.fixture(scope="module")
def result():
    return hpcmedia.construct(
        hpcmedia.Settings(
            model="debye", a=2, phi=0.3, size=16, seed=1, rounds=0, voxel_size=1e-8 / 3
        )
    )


@pytest.mark.parametrize("name", ["m.npy", "m.tif", "m.raw", "m.vti"])
def test_an_export_reads_back_as_it_was(here, result, name):
    hpcmedia.export(result, name)
    sample = read_sample(name)
    assert np.array_equal(sample.medium, result.medium)
    assert sample.periodic and sample.voxel_size == result.settings.voxel_size
    assert not read_sample(name, crop="1:,:,:").periodic

    hpcmedia.export(CORE[0], name, outside=0, pore=1, force=True)
    sample = read_sample(name)
    assert np.array_equal(sample.mask, CYLINDER[0]) and np.array_equal(sample.medium, CORE[0] == 2)
    assert not sample.periodic and sample.voxel_size is None


def test_an_edited_header_overrules_the_stored_voxel_size(here):
    hpcmedia.export(SOLID[:4], "m.raw", voxel_size="2mm")
    header = here / "m.mhd"
    header.write_text(header.read_text().replace("0.002 0.002 0.002", "5 5 5"))
    assert read_sample(header).voxel_size is None


def test_a_plot_shows_the_crop_and_the_mask(result):
    figure = hpcmedia.plot(CORE, outside=0, pore=1, crop="3,:,:")
    assert f"porosity {1 - SOLID[3][CYLINDER[3]].mean():.6g}" in figure.get_suptitle()
    colours = figure.axes[0].images[0].get_array()
    assert np.array_equal(np.ptp(colours, axis=-1) == 0, ~CYLINDER[3])
    assert hpcmedia.plot(result, crop="0,:5,:").axes[0].images[0].get_array().shape == (5, 16, 3)


def test_plot_refuses_a_mistyped_keyword(result):
    for source in (result, CORE, hpcmedia.analyze(result)):
        with pytest.raises(InputError, match="did you mean properties"):
            hpcmedia.plot(source, propertys=None)


@pytest.mark.parametrize("module", [analysis, exporting, plotting])
def test_the_examples_in_the_docstrings(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed
