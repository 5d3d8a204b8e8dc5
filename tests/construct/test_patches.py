"""Twins from patches of the scan."""

import re
from pathlib import Path

import numpy as np
import pytest
import support
from scipy import ndimage

import hpcmedia
from hpcmedia import Settings
from hpcmedia.analysis.specimen import Specimen
from hpcmedia.core.notes import Note
from hpcmedia.stages.twin.patches.balls import Balls
from hpcmedia.stages.twin.patches.copying import largest_copy
from hpcmedia.stages.twin.patches.finish import Cut
from hpcmedia.stages.twin.patches.level import PyramidLevel
from hpcmedia.stages.twin.patches.quilt import Quilt
from hpcmedia.stages.twin.patches.shares import counts_of, labelled
from hpcmedia.stages.twin.patches.throats import next_widenings, widened
from hpcmedia.stages.twin.pore_measures import Tortuosities
from hpcmedia.stages.twin.verdict import Finding, on_pairs, verdict, without_verdict
from hpcmedia.targets.building import build_target
from hpcmedia.targets.exemplar import kept_indices

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hpcmedia.HpcmediaWarning")]


def blobs(shape, labels=2, width=1.5, seed=0):
    noise = np.random.default_rng(seed).normal(size=(labels, *shape))
    return np.argmax([ndimage.gaussian_filter(n, width, mode="wrap") for n in noise], 0).astype(
        "u1"
    )


def spheres(side, radius, spacing, seed=4):
    centres = np.random.default_rng(seed).random((side + 12,) * 3) < spacing**-3
    return (ndimage.distance_transform_edt(~centres)[6:-6, 6:-6, 6:-6] < radius).astype(np.uint8)


def twin_of(scan, size, **more):
    return hpcmedia.construct(
        Settings(target_image=scan, match="structure", size=size, seed=1, **more)
    )


def unlike(medium, axis, lag=1):
    lines = np.moveaxis(medium, axis, 0)
    return np.mean(lines[lag:] != lines[:-lag])


def mirrored(volume, mirror):
    return np.flip(volume, [axis - 3 for axis in range(3) if mirror & 4 >> axis])


@pytest.mark.parametrize("labels", [2, 3])
def test_matching_and_voting_are_those_of_plain_slices(labels):
    scan, box = blobs((17, 20, 23), labels), (9, 14, 11)
    scan[:5, :6, :7] = labels
    level = PyramidLevel(scan, labels, 1, range(8))
    quilt, random = Quilt(level, box, 3, 4), np.random.default_rng(1)
    twin = random.integers(128, size=(len(level.features), *box), dtype=np.uint8)
    sources = quilt.unset()
    first = quilt.match(twin, sources, quilt.no_prices(), 1)
    distances = quilt.match(twin, sources, quilt.no_prices(), 2)
    assert (distances <= first).all() and (distances < first).any()
    assert len(np.unique(sources[..., 0])) == 8
    line = np.sin(np.pi * (np.arange(8) + 0.5) / 8)
    sums, weights = np.zeros(twin.shape), np.zeros(box)
    for at in np.ndindex(quilt.shape):
        mirror, *corner = sources[at]
        there = tuple(slice(n, n + 8) for n in corner)
        here = np.ix_(*((quilt.corners[a][at[a]] + np.arange(8)) % box[a] for a in range(3)))
        patch = mirrored(level.features, mirror)[:, *there].astype(int)
        assert (mirrored(scan, mirror)[there] < labels).all()
        assert distances[at] == np.sum((patch - twin[:, *here]) ** 2)
        sums[:, *here] += patch * np.einsum("i,j,k", line, line, line)
        weights[here] += np.einsum("i,j,k", line, line, line)
    assert quilt.vote(sources, np.ones_like(distances)) == pytest.approx(sums / weights, abs=1e-3)


@pytest.mark.parametrize("labels", [2, 3, 5])
@pytest.mark.parametrize("tied", [False, True])
def test_labels_get_exactly_their_shares(labels, tied):
    random = np.random.default_rng(labels)
    fields = random.normal(size=(1 if labels == 2 else labels, 9, 11, 13)).astype(np.float32)
    shares = random.dirichlet(np.ones(labels))
    counts = counts_of(shares, round((1 - shares[0]) * 1287), 1287)
    assert sum(counts) == 1287 and np.abs(counts - 1287 * shares).max() < 1
    found = labelled(np.rint(fields) if tied else fields, counts)
    assert np.bincount(found.ravel(), minlength=labels).tolist() == counts
    assert fields[0][found == 0].mean() > fields[0].mean()


@pytest.mark.parametrize(("side", "blur"), [(0, 0), (24, 0), (24, 0.6), (40, 0)])
def test_a_planted_copy_is_measured_by_its_voxels(side, blur):
    """It is mirrored, lies across the box's faces, and only one patch points to it."""
    scan, twin = blobs((48, 44, 52)), blobs((40, 40, 40), seed=1)
    piece = mirrored(scan, 5)[3:, 2:, 5:][:side, :side, :side]
    twin[:side, :side, :side] = ndimage.gaussian_filter(piece.astype(float), blur) > 0.5
    twin = np.roll(twin, -8, (0, 1, 2))
    quilt = Quilt(PyramidLevel(scan, 2, 1, [0]), twin.shape, 20, 0)
    sources = np.zeros((*quilt.shape, 4), np.int16)
    sources[0, 0, 0] = 5, 11, 10, 13
    # A rim of half a window may count with it.
    assert side**3 <= largest_copy(twin, scan, quilt, sources) * twin.size <= (side + 4) ** 3 + 512


@pytest.mark.parametrize(("radius", "spacing"), [(0.5, 2), (1.5, 10), (3, 12), (4, 7)])
def test_a_copy_has_its_true_size_however_sparse_and_another_sample_has_none(radius, spacing):
    scan, twin = (spheres(64, radius, spacing, seed) for seed in (1, 2))
    quilt = Quilt(PyramidLevel(scan, 2, 1, range(8)), twin.shape, 4, 8)

    def found():
        sources, features = quilt.unset(), PyramidLevel(twin, 2, 1, [0]).features
        for seed in range(4):
            quilt.match(features, sources, quilt.no_prices(), seed)
        return largest_copy(twin, scan, quilt, sources)

    assert found() < 0.025
    twin[5:45, 6:46, 7:47] = mirrored(scan, 5)[9:49, 11:51, 14:54]
    faces = sum(twin != np.roll(twin, 1, axis) for axis in range(3))
    assert 0.95 < found() * faces.sum() / faces[5:45, 6:46, 7:47].sum() < 1.35


def test_widening_raises_the_throat_along_its_axis_and_no_other_place():
    z, y, x = np.ogrid[:32, :32, :32]
    to_centres = np.sqrt((abs(z - 16) - 7) ** 2 + (y - 16) ** 2 + (x - 16) ** 2)
    field = (64 + 63 * np.tanh((7 - to_centres) / 1.5)).astype(np.float32)
    along, across = (widened(field, 10, widening) - field for widening in np.eye(3)[:2])
    assert np.unravel_index(along.argmax(), along.shape) == (16, 16, 16)
    assert along.max() > 3 * across.max()
    assert abs(along[9, 16, 23]) < 0.02 * along.max()


def test_throats_that_do_not_answer_are_left_as_they_were():
    """The pores answer with a slope of 0.04, and the solid with none."""
    trials = []
    for _ in range(4):
        pores, solid = widenings = next_widenings(trials, 2)
        trials.append([widenings, [0.04 * pores - 0.32, 0.6 + 0.001 * abs(solid)]])
    assert pores == pytest.approx([8, 8, 8]) and not solid.any()
    assert trials[1][0][1].max() < -4


def test_two_trials_that_agree_by_chance_cause_no_leap():
    trials = [[np.full((1, 3), each) for each in trial] for trial in ((0, -0.14), (1.4, -0.13))]
    assert 1.4 < next_widenings(trials, 1).mean() < 5


def test_long_voxels_become_cubes_without_steps():
    z, y, x = np.ogrid[:36, :36, :36]
    ball = ((z - 17.5) ** 2 + (y - 17.5) ** 2 + (x - 17.5) ** 2 < 14**2).astype(np.uint8)
    found = kept_indices(Specimen(ball[1::3], False, sides=(3.0, 1.0, 1.0)), 2)
    assert np.sum(found != ball) < 0.5 * np.sum(ball[1::3].repeat(3, 0) != ball)


def test_a_twin_keeps_round_grains_and_their_throats_and_is_no_copy():
    scan = spheres(60, 5, 7.2)
    result = twin_of(scan, 56)
    twin, ball = result.medium, np.sum((np.indices((9, 9, 9)) - 4) ** 2, axis=0) < 4.5**2

    def in_balls(medium):
        centres = ndimage.binary_erosion(medium, ball, border_value=1)
        return ndimage.binary_dilation(centres, ball).sum() / medium.sum()

    def diffusivity(medium):
        found = hpcmedia.solve(medium, property="diffusion", periodic=False, tol=0.02)
        return np.mean([*found["diffusivity"].values()])

    assert twin.sum() == round(scan.mean() * twin.size)
    assert in_balls(twin) == pytest.approx(in_balls(scan), abs=0.1)
    assert sum(unlike(twin, a) for a in range(3)) == pytest.approx(
        sum(unlike(scan, a) for a in range(3)), rel=0.05
    )
    assert diffusivity(twin) == pytest.approx(diffusivity(scan), rel=0.15)
    for axis in range(3):
        lines, wanted = np.moveaxis(twin, axis, 0), np.moveaxis(scan - scan.mean(), axis, 0)
        for lag in range(2, 28):
            own = np.mean(lines * np.roll(lines, lag, 0)) - twin.mean() ** 2
            assert abs(own - np.mean(wanted[lag:] * wanted[:-lag])) < 0.02 * scan.var()
        # No seam: the planes at the box's faces have as many faces and specks as any others.
        alike = sum(lines == np.roll(lines, n, each) for n in (1, -1) for each in range(3))
        for marked in (lines != np.roll(lines, 1, 0), alike <= 1):
            counts = marked.sum(axis=(1, 2))
            assert counts[[-1, 0]].max() < counts[2:-2].mean() + 4 * counts[2:-2].std()
    (copied,) = re.findall(r"copied whole from the scan is ([\d.]+) %", " ".join(result.notes))
    assert 0 < float(copied) < 5


def test_the_copies_in_a_small_twin_are_broken():
    notes = " ".join(twin_of(spheres(40, 5, 8), 40).notes)
    (copied,) = re.findall(r"copied whole from the scan is ([\d.]+) %", notes)
    assert float(copied) < 4


def test_a_sparse_twin_keeps_its_spheres_whole():
    """Widening the gaps by the last cut alone would cut through them."""
    scan, ball = spheres(56, 4, 16), np.sum((np.indices((7, 7, 7)) - 3) ** 2, axis=0) < 3.5**2
    twin = twin_of(scan, 56).medium
    in_balls = ndimage.binary_opening(np.pad(twin, 8, "wrap"), ball)[8:-8, 8:-8, 8:-8]
    wanted = ndimage.binary_dilation(ndimage.binary_erosion(scan, ball, border_value=1), ball)
    assert in_balls.sum() / twin.sum() == pytest.approx(wanted.sum() / scan.sum(), abs=0.1)


def test_a_large_ball_is_completed_though_a_small_one_of_another_label_dents_it():
    z, y, x = np.ogrid[:24, :24, :24]
    large, small = ((z - at) ** 2 + (y - 12) ** 2 + (x - 12) ** 2 for at in (8, 17))
    scan = (large < 49).astype(np.uint8)
    balls = Balls(scan, True, scan.shape, np.bincount(scan.ravel()).tolist())
    chosen = balls.none()
    chosen[0, 8] = chosen[1, 18] = True  # 6 and 14 voxels across
    assert (balls.claims(scan * (small >= 16), chosen)[large < 49] == 1).all()


def test_a_finding_names_its_worst_label():
    surfaces = np.array([[1, 1], [0.9, 1], [1.05, 1.2]])
    cut = Cut(blobs((4, 4, 4)), np.array([0.2, 0, 0]), np.array([0, 0.3, 0.1]), surfaces, 1)
    assert [each.text[-5:] for each in cut.findings("abc")[:4]] == [f"for {n}" for n in "abcb"]


@pytest.mark.parametrize("labels", [2, 4])
def test_the_run_measures_what_spans_its_twin_as_in_the_scan(here, command, labels):
    scan = blobs((24, 24, 24), 4)
    np.save("scan.npy", np.minimum(scan, labels - 1))
    run = "construct --target-image scan.npy --match structure --size 24 --seed 1 -o twin.h5"
    (stated,) = re.findall(r"spanning share(?: of 0)? +[\d.]+ +([\d.]+)", command(run)[1])
    pieces, _ = ndimage.label(hpcmedia.load("twin.h5").medium == 0)
    ends = [np.intersect1d(pieces.take(0, axis), pieces.take(-1, axis)) for axis in range(3)]
    spanning = np.isin(pieces[pieces > 0], np.concatenate(ends))
    assert float(stated) == pytest.approx(spanning.mean(), abs=1e-3)


def test_five_labels_a_mask_and_long_voxels_in_a_box_of_any_sides():
    labels = 3, 10, 200, 201, 1000
    whole = np.array(labels, np.uint16)[blobs((48, 44, 44), 5, 2.5)]
    scan = whole[::2]
    outside = np.broadcast_to(np.hypot(*np.ogrid[-22:22, -22:22]) > 24, scan.shape)
    result = twin_of(np.ma.array(scan, mask=outside), (51, 30, 37), voxel_size=(1, 1, 2))
    assert result.medium.shape == (37, 30, 51)
    for label in labels:
        own = result.medium == label
        assert abs(own.sum() - np.mean(scan[~outside] == label) * own.size) < 1
        for axis in range(3):
            assert unlike(own, axis, 2) == pytest.approx(unlike(whole == label, axis, 2), rel=0.15)


def test_a_twin_of_four_labels_states_the_surface_that_analyze_finds(here, command):
    np.save("scan.npy", blobs((24, 24, 24), 4))
    run = "construct --target-image scan.npy --match structure --size 26 --seed 1 -o twin.h5"
    status, said = command(run)
    (stated,) = re.findall(
        r"the surface is ([\d.]+) times", " ".join(hpcmedia.load("twin.h5").notes)
    )
    own, wanted = (
        np.array([each["specific_surface"] for each in hpcmedia.analyze(name)["labels"].values()])
        for name in ("twin.h5", "scan.npy")
    )
    worst = max(own / wanted, key=lambda ratio: abs(np.log(ratio)))
    assert status == 0 and stated == f"{worst:.2f}"
    status, said = command(
        "construct --model debye --a 2 --phi 0.5 --size 26 --start twin.h5 -o b.h5"
    )
    assert status == 2 and "--start needs a medium of two phases" in said


def test_a_warning_names_only_what_falls_short():
    met, missed = verdict(on_pairs(0.01, 1.3))
    assert "0.010" in met and "1.30" not in met and not Note(met).is_warning
    assert (
        "1.30" in missed
        and "factor of 1.1" in missed
        and "0.010" not in missed
        and Note(missed).is_warning
    )
    assert without_verdict([met, "another note", missed]) == ("another note",)


@pytest.mark.parametrize(
    ("shape", "more", "why"),
    [
        ((40, 40, 40), {}, None),
        ((40, 40, 40), {"connectivity": 0}, "--connectivity is given"),
        ((40, 40, 40), {"size": (32, 32)}, "the box is 2D"),
        ((40, 40, 40), {"size": (64, 64, 7)}, "thinner than a patch"),
        ((40, 40, 40), {"size": 23}, "the box is smaller"),
        ((39, 40, 40), {}, "the scan holds fewer patches"),
        ((4, 40, 40), {}, "slices"),
    ],
)
def test_the_run_says_which_method_it_takes_and_why(shape, more, why):
    case = {"target_image": blobs(shape), "match": "structure", "size": 24} | more
    target, source = build_target(Settings(**case))
    assert (target.structure.exemplar is None) == bool(why)
    assert (why or "made from patches") in source.notes[-1]


def test_a_tilted_scan_is_not_mirrored_across_its_tilt():
    scan = blobs((40, 40, 40))
    for z, plane in enumerate(scan):
        plane[...] = np.roll(plane, z, axis=0)
    target, _ = build_target(Settings(target_image=scan, match="structure", size=24))
    assert target.structure.exemplar.mirrors.tolist() == [0, 1, 6, 7]


@pytest.mark.parametrize(
    ("shape", "labels", "flags", "said"),
    [
        ((20, 20, 20), 6, "", "at most 5"),
        ((40, 40), 3, "", "slices"),
        ((20, 20, 20), 3, "--connectivity 0.5", "only patches"),
        ((20, 20, 20), 3, "--tol 0.01", "annealing"),
    ],
)
def test_what_cannot_keep_labels_is_refused(command, shape, labels, flags, said):
    np.save("scan.npy", blobs(shape, labels))
    run = f"construct --target-image scan.npy --match structure --size 16 {flags} -o out.h5"
    status, text = command(run)
    assert status == 2 and said in text and "--pore" in text


@pytest.mark.mpi
@pytest.mark.parametrize(("labels", "replicas"), [(2, 1), (3, 2)])
def test_threads_ranks_and_restarts_without_the_scan_change_nothing(
    here, command, labels, replicas
):
    np.save("scan.npy", blobs((40, 40, 40), labels))
    run = "construct --target-image scan.npy --match structure --size 25 --seed 5"
    run += f" --replicas {replicas}"
    assert command(f"{run} --threads 1 -o whole.h5")[0] == 0
    status, output = support.wheel_environment().run(f"{run} --threads 1 -o ranks.h5", 2)
    assert status == 0, output
    support.assert_same_run("whole.h5", "ranks.h5")
    assert command(f"{run} --walltime 1e-6 -o legs.h5")[0] == 75
    Path("scan.npy").unlink()
    statuses = [75]
    while statuses[-1] == 75:
        statuses.append(command("resume legs.h5 --threads 2 --walltime 1e-6")[0])
    assert statuses[-1] == 0 and len(statuses) > 22
    support.assert_same_run("whole.h5", "legs.h5")


@pytest.mark.parametrize("by", [1e-7, 3e-4, 4e-3, 0.02])
def test_a_narrow_miss_does_not_read_as_a_pass(by):
    assert float(Finding.of_gap("it", 0.1 * (1 + by), 0.1).text.split()[-1]) > 0.1
    for factor in (1.15, 2):
        for power in (1, -1):
            text = Finding.of_ratio("it", (factor * (1 + by)) ** power, factor).text
            assert float(text.split()[2]) ** power > factor


def test_a_verdict_says_that_its_tortuosity_is_uncorrected():
    twin, scan = np.array([[1 / 5.003, 0.5, 0.5, 1], [1 / 3.9, 0.5, 0.5, 1]])
    assert Tortuosities().findings(twin, scan)[0].text.startswith("the uncorrected tortuosity")
