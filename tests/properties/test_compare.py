"""`compare`, and the comparison that ends an image run."""

import json

import numpy as np
import pytest
from scipy import ndimage

import hpcmedia
from hpcmedia.analysis import summary
from hpcmedia.records.result import corner_of
from hpcmedia.run import likeness, results

RUN = "construct --target-image scan.npy --size 32 --seed 1 --tol 0.1"


def stretched(widths, shape=(48, 48, 48), seed=0):
    noise = np.random.default_rng(seed).standard_normal(shape)
    return (ndimage.gaussian_filter(noise, widths, mode="wrap") > 0).astype(np.uint8)


def test_layers_have_their_exact_numbers():
    thin, thick = (np.zeros((24, 8, 8), np.uint8) for _ in range(2))
    thin[np.arange(24) % 12 < 4], thick[:8] = 1, 1
    found = hpcmedia.compare(thin, thick, voxel_size=2.0)
    a = found["a"]
    assert a["porosity"] == pytest.approx(2 / 3) and a["spanning_share"] == 1
    assert a["spans"] == {"x": True, "y": True, "z": False}
    assert a["mean_chord"]["phase2"]["z"] == pytest.approx(8)
    assert a["mean_pore_size"] == pytest.approx(2) and a["physical"]["mean_pore_size"] == 4
    # χ falls by 1/12 a voxel from 2/9.
    assert a["correlation_length"]["z"] == pytest.approx(2 / 9 * (1 - 1 / np.e) * 12)
    assert found["ratio"]["specific_surface"] == pytest.approx(0.5)
    assert found["ratio"]["correlation_length"] == {"x": None, "y": None, "z": pytest.approx(2)}
    assert "the surface area of B is 0.5 times that of A" in found["differences"]


def test_samples_of_one_medium_do_not_differ_even_as_scan_slab_or_slice():
    one, other = stretched(1.5, (64,) * 3), stretched(1.5, (64,) * 3, seed=1)
    holes = np.broadcast_to(np.hypot(*np.ogrid[-32:32, -32:32]) > 32, one.shape)
    slab, flat = stretched(1.5, (16, 200, 200))[:4], stretched(1.5, (16, 300, 300))[0]
    for scan in (one[:50], np.ma.masked_array(one, holes), slab, flat):
        found = hpcmedia.compare(scan, other, periodic=False, only="a")
        assert found["differences"] == [] and found["b"]["periodic"]
    assert found["ratio"]["mean_pore_size"] == pytest.approx(1, abs=0.06)


def test_beside_a_scan_the_pores_of_a_periodic_box_span_it_as_the_scans_do():
    medium = np.ones((16, 16, 16), np.uint8)
    # This channel joins two faces, but does not meet its own periodic image.
    medium[:9, 4, 4] = medium[8:, 4, 8] = medium[8, 4, 4:8] = 0
    assert hpcmedia.compare(medium, medium)["b"]["spanning_share"] == 0
    found = hpcmedia.compare(medium, medium, periodic=False, only="a")
    assert found["b"]["periodic"] and found["b"]["spanning_share"] == 1
    assert found["differences"] == []


def test_lost_anisotropy_is_told():
    (difference,) = hpcmedia.compare(stretched((1, 2.2, 2.2)), stretched(1.55))["differences"]
    assert "along x, y, z are as 2." in difference


def test_other_voxel_sizes_are_compared_in_metres(here):
    medium = stretched(1.5, (24,) * 3)
    hpcmedia.export(medium, "coarse.vti", voxel_size="2um")
    hpcmedia.export(np.kron(medium, np.ones((2, 2, 2), np.uint8)), "fine.vti", voxel_size="1um")
    ratio = hpcmedia.compare("coarse.vti", "fine.vti", periodic=True)["ratio"]
    # The fine copy has the same faces, but shows their steps, and so other normals.
    assert ratio["specific_surface"] == pytest.approx(1, abs=0.02)
    assert ratio["euler_characteristic"] == pytest.approx(1)
    assert ratio["mean_chord"]["phase2"]["x"] == pytest.approx(1)


@pytest.mark.slow
def test_a_scans_flags_leave_its_twin_alone(command, here):
    (200 - 150 * stretched(1.5, (20, 30, 40))).tofile("scan.raw")
    hpcmedia.construct(hpcmedia.Settings(model="debye", a=2, phi=0.3, size=24, tol=0.1), "m.h5")
    line = "compare scan.raw m.h5 --shape 20,30,40 --pore 200"
    status, text = command(f"{line} --json -o both.png")
    assert status == 0 and json.loads(text)["b"]["porosity"] == pytest.approx(0.7, abs=1e-3)
    assert (here / "both.png").read_bytes().startswith(b"\x89PNG")
    assert "differs: the porosity is" in command(line)[1]
    np.save("other.npy", stretched(1.5, (16,) * 3))
    line = line.replace("m.h5", "other.npy")
    status, text = command(line)
    assert status == 2 and "--only" in text
    assert command(f"{line} --only a")[0] == 0


@pytest.mark.slow
def test_solving_gives_the_slits_their_permeability():
    wide, narrow = (np.zeros((4, 20, 4), np.uint8) for _ in range(2))
    wide[:, :4], narrow[:, :12] = 1, 1
    found = hpcmedia.compare(wide, narrow, solve=True)
    assert found["a"]["permeability"]["x"] == pytest.approx(16**3 / 12 / 20, rel=0.02)
    assert found["ratio"]["permeability"]["x"] == pytest.approx(1 / 8, rel=0.04)
    assert found["b"]["tortuosity"] == {"x": pytest.approx(1), "y": None, "z": pytest.approx(1)}
    assert any("permeability along x" in each for each in found["differences"])
    options = {"crop": ":,:,1", "voxel_size": "1,3,1um", "periodic": True}
    flat = hpcmedia.compare(wide, narrow, solve=True, **options)["a"]["permeability"]
    assert flat == {"x": None, "y": 0, "z": pytest.approx(9 * 16**3 / 12 / 20, rel=0.02)}
    with pytest.raises(hpcmedia.InputError, match="slice"):
        hpcmedia.compare(wide[0], narrow, solve=True)


@pytest.mark.slow
def test_solving_gives_the_smooth_tortuosity_and_says_what_was_assumed(blobs):
    z, _, x = np.indices((16, 16, 16))
    slit = (z + x) % 16 < 8
    built = hpcmedia.construct({"target_image": blobs((48, 48)), "size": 16, "seed": 1})
    with pytest.warns(hpcmedia.HpcmediaWarning):
        found = hpcmedia.compare(slit, built, solve=True, voxel_size="1,2,1um")
    assert found["a"]["tortuosity"]["x"] > 2.2
    assert found["a"]["smooth"]["tortuosity"]["x"] == pytest.approx(2, rel=0.05)
    assert "smooth tortuosity, x" in str(found) and "1 µm × 2 µm × 1 µm (z, y, x)" in str(found)
    assert [note[0] for note in found["notes"] if "connectivity was assumed" in note] == ["B"]


def test_a_resumed_run_warns_though_its_source_is_gone(command, here):
    np.save("scan.npy", stretched((1, 3, 3)))
    table = command(f"{RUN} -o whole.h5")[1].partition("beside its source")[2]
    assert "correlation length, z" in table and "--match structure" in table
    assert "unlike its source" in table and "along x, y, z are as" in table
    assert command(f"{RUN} -o m.h5 --walltime 1e-6")[0] == 75
    assert "unlike its source" in command(f"{RUN} --samples 2 -o s{{seed}}.h5")[1]
    (here / "scan.npy").unlink()
    for _ in ("stopped", "finished"):
        status, text = command("resume m.h5 --walltime 600")
        assert status == 0 and text.endswith(table)


@pytest.mark.slow
def test_large_media_are_measured_in_part_and_stay_packed(command, here, monkeypatch):
    unpacked, read = [], results._stored
    monkeypatch.setattr(
        results, "_stored", lambda path, n=None: unpacked.append(n) or read(path, n)
    )
    for module in (summary, likeness):
        monkeypatch.setattr(module, "LARGEST_SIDE", 20)
    np.save("scan.npy", stretched(1.0))
    text = command(f"{RUN} -o m.h5")[1]
    assert "20 × 20 × 20 of the source" in text and "20 × 20 × 20 of the twin" in text
    unpacked.clear()
    command(f"{RUN} --samples 1 -o s{{seed}}.h5")
    assert unpacked == [20]
    packed = results.read_result(here / "m.h5", lazy=True)
    assert np.array_equal(corner_of(packed, 20), hpcmedia.load("m.h5").medium[:20, :20, :20])


@pytest.mark.mpi
@pytest.mark.slow
def test_ranks_compare_once(wheel, here):
    np.save("scan.npy", stretched(1.5))
    status, text = wheel.run(f"{RUN} -o m.h5", ranks=2)
    assert status == 0 and text.count("beside its source") == 1 and "unlike" not in text


def test_solving_a_section_names_its_own_axes():
    channels = np.zeros((6, 4, 8), np.uint8)
    channels[:2] = 1
    found = hpcmedia.compare(channels, channels, solve=True, crop=":,1,:", periodic=True)
    assert found["a"]["tortuosity"] == {"x": pytest.approx(1), "y": None, "z": None}
    blocked = [note for note in found["notes"] if "do not percolate" in note]
    assert len(blocked) == 2 and all("along z," in note for note in blocked)


def test_minus_zero_is_the_label_zero():
    labels = (stretched(1.5, (12,) * 3) + stretched(1.5, (12,) * 3, seed=1)).astype(float)
    for lowest in (0, -1):
        rounded = np.round(labels + lowest - 0.1)
        found = hpcmedia.compare(rounded, labels + lowest)
        assert np.signbit(rounded[rounded == 0]).all() and not found["differences"]
        assert list(found["a"]["labels"]) == [str(lowest + n) for n in range(3)]
