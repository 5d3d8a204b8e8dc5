"""Twins of scans, --connectivity, and the tolerance of a measured target."""

import re
from dataclasses import replace

import h5py
import numpy as np
import pytest
import support
from scipy import ndimage

import hpcmedia
from hpcmedia import Settings
from hpcmedia.core.packing import pack
from hpcmedia.descriptors.isolation import count_faces
from hpcmedia.io.images.samples import read_sample
from hpcmedia.parallel.slab import Slab
from hpcmedia.stages.connectivity import Blend
from hpcmedia.stages.twin.search import MOST_TRIALS, Trial, next_connectivity
from hpcmedia.stages.twin.stage import Twin
from hpcmedia.targets.building import build_target
from hpcmedia.targets.scan import Scan
from hpcmedia.targets.structure import structure_of

pytestmark = pytest.mark.filterwarnings("ignore::hpcmedia.HpcmediaWarning")


def blobs(shape, width, porosity=0.4):
    noise = np.random.default_rng(3).normal(size=[side + 8 for side in shape])
    field = ndimage.gaussian_filter(noise, width, mode="wrap")[tuple(map(slice, shape))]
    return (field > np.quantile(field, porosity)).astype(np.uint8)


def grains(side, porosity):
    centres = np.random.default_rng(4).random((side + 12,) * 3) < 1 / 400
    distance = ndimage.distance_transform_edt(~centres)[6:-6, 6:-6, 6:-6]
    return (distance <= np.quantile(distance, 1 - porosity)).astype(np.uint8)


def correlation(medium, axis, lags):
    """By counting unlike pairs, none across a face."""
    lines, variance = np.moveaxis(medium, axis, 0), medium.var()
    return np.array([1 - np.mean(lines[n:] != lines[:-n]) / 2 / variance for n in lags])


def surface(medium):
    return np.mean([np.mean(np.diff(medium, axis=axis) != 0) for axis in range(medium.ndim)])


def spanning(medium):
    labels, _ = ndimage.label(medium == 0)
    through = np.intersect1d(labels[0], labels[-1])
    return np.isin(labels, through[through > 0]).sum() / np.sum(medium == 0)


def twin_of(scan, size, **more):
    return hpcmedia.construct(
        Settings(target_image=scan, match="structure", size=size, seed=1, **more)
    )


@pytest.mark.slow
@pytest.mark.parametrize("masked", [False, True])
def test_a_twin_keeps_directions_and_surface(masked):
    scan = blobs((48, 50, 52), (0.8, 1.5, 2.5))
    outside = np.broadcast_to(np.hypot(*np.ogrid[-25:25, -26:26]) > 27, scan.shape)
    result = twin_of(np.ma.array(scan, mask=outside) if masked else scan, 45)
    assert len(result.history.error) == 0
    assert surface(result.medium) == pytest.approx(surface(scan), rel=0.1)
    for axis in range(3):
        own, wanted = (correlation(each, axis, range(1, 10)) for each in (result.medium, scan))
        assert own == pytest.approx(wanted, abs=0.03)


@pytest.mark.slow
def test_a_cut_field_finds_the_connectivity_of_grains(monkeypatch):
    monkeypatch.setattr("hpcmedia.targets.exemplar._SCAN_SIDE", 64)
    scan = grains(56, 0.16)
    found, gaussian = twin_of(scan, 56), twin_of(scan, 56, connectivity=0)
    wanted, own, plain = (
        np.mean(
            [*hpcmedia.solve(each, property="diffusion", periodic=wraps)["diffusivity"].values()]
        )
        for each, wraps in [(scan, False), (found, True), (gaussian, True)]
    )
    assert 1 / 1.25 < own / wanted < 1.25
    assert plain < 0.6 * wanted
    assert spanning(found.medium) == pytest.approx(spanning(scan), abs=0.1)


@pytest.mark.slow
def test_a_slice_is_turned_about_its_short_direction():
    picture = blobs((200, 220), (1.0, 2.5))
    result = twin_of(picture, 40)
    assert any("connectivity is inferred" in note for note in result.notes)
    for axis, in_picture in enumerate((1, 0, 1)):
        wanted = correlation(picture, in_picture, range(1, 8))
        assert correlation(result.medium, axis, range(1, 8)) == pytest.approx(wanted, abs=0.03)


def stated_miss(result):
    (found,) = re.findall(r"along the axes differs by up to ([\d.]+)", " ".join(result.notes))
    return float(found)


@pytest.mark.slow
def test_rounds_leave_a_twin_alone_and_an_annealed_one_is_measured_again():
    noise = np.random.default_rng(3).normal(size=(33, 33, 33))
    scan = (ndimage.gaussian_filter(noise, (0.8, 1.5, 2.5), mode="wrap") > 0).astype(np.uint8)
    plain, capped, annealed = (
        twin_of(scan, 33, periodic=True, **more) for more in ({}, {"rounds": 9}, {"tol": 1e-3})
    )
    assert np.array_equal(plain.medium, capped.medium)
    assert not np.array_equal(plain.medium, annealed.medium)
    for result in (plain, annealed):
        misses = [
            np.mean(result.medium != np.roll(result.medium, n, axis))
            - np.mean(scan != np.roll(scan, n, axis))
            for axis in range(3)
            for n in range(17)
        ]
        true = np.abs(misses).max() / 2 / scan.var()
        assert stated_miss(result) == pytest.approx(true, abs=6e-4)


@pytest.mark.slow
def test_replicas_of_a_twin_are_ranked_by_likeness_not_by_the_isotropic_error(monkeypatch):
    judge, standings = Twin._judge, {}

    def watched(stage, replica):
        best = judge(stage, replica)
        worst = min(trial[2] for trial in stage._searches[replica].trials)
        standings[replica] = worst, stage.replicas.state.media[replica].copy()
        return best

    monkeypatch.setattr(Twin, "_judge", watched)
    result = twin_of(grains(30, 0.25), 24, replicas=4, connectivity=0.5)
    winner = min(standings, key=lambda replica: standings[replica][0])
    assert winner != result.history.start_error[-1].argmin()
    assert np.array_equal(pack(result.medium), standings[winner][1])


@pytest.mark.parametrize("thin", range(3))
def test_a_thin_slab_counts_as_slices_and_keeps_its_surface(thin):
    slab = np.moveaxis(blobs((4, 90, 100), (1, 1, 2)), 0, thin)
    structure, _ = structure_of(Scan.of(read_sample(slab)), (21, 21, 21))
    assert structure.pore_measure == f"slices across {'zyx'[thin]}"
    for axis in {0, 1, 2} - {thin}:
        first = structure.correlation[tuple(10 + np.eye(3, dtype=int)[axis])]
        assert first == pytest.approx(correlation(slab, axis, [1])[0], abs=1e-6)


@pytest.mark.parametrize("root", [-1.4, -0.9, -0.4, 0, 0.55, 0.93, 2])
def test_the_search_finds_a_root_or_the_nearer_end(root):
    trials = []
    while (value := next_connectivity(trials) if trials else 0.0) is not None:
        trials.append(Trial.of(value, np.array([8 * (value**3 - root**3)]), 0.3))
    best = min(trials, key=lambda trial: trial.worst)
    assert len(trials) <= MOST_TRIALS
    assert best.connectivity == np.sign(root) if abs(root) > 1 else best.worst < 0.7


def test_a_correlation_out_of_reach_does_not_hide_the_connectivity():
    closed, spanning = Trial.of(0, np.array([-4.0]), 8.0), Trial.of(0.8, np.array([0.5]), 8.3)
    assert spanning.worst < closed.worst


@pytest.mark.slow
def test_a_twin_that_falls_short_says_so(command):
    np.save("layers.npy", np.indices((24, 24, 24))[0] // 4 % 2)
    flags = "--target-image layers.npy --match structure --size 12 --seed 1"
    status, said = command(f"construct {flags} -o t.h5")
    assert status == 0 and "the twin falls short" in said


@pytest.mark.parametrize(("connectivity", "phi"), [(1, 0.8), (-1, 0.2)])
def test_the_slope_of_a_modulus_is_that_of_a_folded_normal(connectivity, phi):
    """A fifth of the values have |g| below 0.2533."""
    exact = 2 * np.exp(-(0.2533**2) / 2) / np.sqrt(2 * np.pi) * np.sqrt(1 - 2 / np.pi)
    assert Blend(connectivity, phi).slope == pytest.approx(exact, rel=0.03)


@pytest.mark.slow
def test_connectivity_changes_the_pores_and_not_the_spectrum():
    case = Settings(model="debye", a=2.5, phi=0.85, size=48, seed=1, kmax=1.0, tol=2e-3)
    absent, less, zero, more = (
        hpcmedia.construct(replace(case, connectivity=value)).medium for value in (None, -1, 0, 1)
    )
    assert np.array_equal(absent, zero)
    for medium in (less, more):
        assert support.error_against(medium, lambda k: support.debye(k, 2.5, 0.85), 1.0) < 2.1e-3
    assert spanning(more) > max(0.8, spanning(zero), spanning(less) + 0.3)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--match structure", "--target-image"),
        ("--connectivity 1.5", "from -1 to 1"),
        ("--connectivity 0.5 --start random", "leave out --start"),
    ],
)
def test_what_cannot_be_is_refused(command, flags, said):
    status, text = command(f"construct --model debye --a 2 --phi 0.5 --size 16 {flags} -o out.h5")
    assert status == 2 and said in text


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize(
    "flags",
    [
        "--target-image scan.npy --match structure --replicas 1",
        "--target-image scan.npy --match structure --replicas 2 --connectivity 0.5",
        "--target-image scan.npy --connectivity 0.7 --replicas 1",
    ],
)
def test_ranks_and_restarts_change_nothing(here, command, flags):
    np.save("scan.npy", grains(30, 0.25))
    run = f"construct {flags} --size 25 --seed 5"
    assert command(f"{run} -o whole.h5")[0] == 0
    assert command(f"{run} --walltime 1e-6 -o legs.h5")[0] == 75
    # Far enough to stop within a twin's first trial, at its end, and within the next.
    for _ in range(18):
        command("resume legs.h5 --walltime 1e-6")
    assert command(f"{run} -o legs.h5")[0] == 0
    support.assert_same_run("whole.h5", "legs.h5")
    status, output = support.wheel_environment().run(f"{run} -o ranks.h5", 2)
    assert status == 0, output
    support.assert_same_run("whole.h5", "ranks.h5")


def test_the_tolerance_follows_the_size_of_the_scan():
    """At k = π/4, a shell of a 32³ box is 2π/32 wide; half of a scan's modes in it are free."""
    scan = blobs((64, 64, 64), 1.2)
    for side in (48, 64):
        k = 2 * np.pi * np.fft.fftfreq(side)
        radii = np.sqrt(sum(each**2 for each in np.ix_(k, k, k)))
        modes = np.sum(abs(radii - np.pi / 4) < np.pi / 32) / 2
        target, _ = build_target(Settings(target_image=scan[:side, :side, :side], size=32))
        assert target.tolerance == pytest.approx(np.hypot(modes**-0.5, 0.01), rel=0.1)


@pytest.mark.slow
def test_a_plain_run_keeps_the_surface_in_a_small_box_and_obeys_a_tolerance(here):
    scan = blobs((90, 90, 90), 4.0, 0.25)
    case = Settings(target_image=scan, size=32, seed=1)
    result = hpcmedia.construct(case, "out.h5")
    assert result.converged
    assert surface(result.medium) == pytest.approx(surface(scan), rel=0.2)
    with h5py.File("out.h5") as file:
        assert file["problem"].attrs["tolerance"] == result.settings.tol >= 0.01
    assert hpcmedia.construct(replace(case, tol=2e-3)).error <= 2e-3


@pytest.mark.slow
def test_only_a_given_tolerance_lets_annealing_roughen(here):
    """From a start that is far too coarse, more surface is the way to the target."""
    scan = blobs((40, 40, 40), 0.8, 0.5)
    np.save("start.npy", start := blobs((24, 24, 24), 2.0, 0.5))
    case = Settings(target_image=scan, size=24, seed=1, start="start.npy", rounds=6)

    def faces(medium):
        return sum(np.sum(medium != np.roll(medium, 1, axis)) for axis in range(3))

    assert count_faces(Slab.whole(pack(start)), 24) == faces(start)
    assert faces(hpcmedia.construct(case).medium) <= round(1.05 * faces(start))
    assert faces(hpcmedia.construct(replace(case, tol=1e-3)).medium) > 1.3 * faces(start)
