"""Default stealthy media in 2D and in slabs, judged by a plain FFT."""

import math
from dataclasses import replace
from pathlib import Path

import boxes
import numpy as np
import pytest
import support

import hpcmedia
from hpcmedia import Settings
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group
from hpcmedia.stages.noise_shaping.single_plane import SinglePlane
from hpcmedia.stages.plan import start_for

pytestmark = pytest.mark.filterwarnings("ignore::hpcmedia.HpcmediaWarning")


def stealthy(size, a, phi=0.5, **more):
    return Settings(model="stealthy", size=size, a=a, phi=phi, seed=1, **more)


def power_left(medium, a):
    inside = boxes.shells(medium.shape, a, 2 * np.pi / np.min(a)) > 0
    return boxes.spectral_density(medium)[inside].mean() / medium.var()


def unlike(medium):
    return np.array([medium != np.roll(medium, 1, axis) for axis in range(medium.ndim)])


def faces(medium):
    return unlike(medium).reshape(medium.ndim, -1).sum(axis=1)


def roughest_plane(medium):
    """Its faces over those of the median plane, along any axis."""
    counts, axes = unlike(medium).sum(axis=0), range(medium.ndim)
    sums = (counts.sum(axis=tuple(set(axes) - {axis})) for axis in axes)
    return max(each.max() / np.median(each) for each in sums)


@pytest.mark.parametrize(
    ("size", "a", "phi", "depth"),
    [
        ((256, 256), 10, 0.5, 2e-3),
        ((256, 256), 20, 0.5, 2e-4),
        ((600, 400), 20, 0.5, 2e-4),
        ((64, 64), 10, 0.5, 2e-3),
        ((151, 97), 5, 0.5, 2e-2),
        ((200, 240), 10, 0.2, 3e-3),
        ((200, 240), 40, 0.7, 1e-5),
        ((240, 200), (8, 20), 0.5, 1e-3),
    ],
)
def test_a_2d_medium_is_deep_and_as_smooth_as_its_level_cut(size, a, phi, depth):
    settings = stealthy(size, a, phi)
    result = hpcmedia.construct(settings)
    medium, cut = result.medium, hpcmedia.construct(replace(settings, start="field", rounds=0))
    assert result.converged
    assert medium.sum() == round(phi * math.prod(size))
    assert result.error == pytest.approx(power_left(medium, a))
    assert result.error < depth
    assert faces(medium).sum() == pytest.approx(faces(cut.medium).sum(), rel=0.15)
    ratios = [np.divide(*faces(each)) for each in (medium, cut.medium)]
    assert ratios[0] == (
        pytest.approx(ratios[1], rel=0.2) if np.ndim(a) else pytest.approx(1, rel=0.03)
    )
    lone = unlike(medium).all(axis=0) & unlike(medium[::-1, ::-1]).all(axis=0)[::-1, ::-1]
    assert lone.mean() < 1e-3


@pytest.mark.parametrize("a", [10, 20])
def test_a_2d_medium_has_no_streaks_and_no_bump_at_small_k(a):
    """Streaks would be rough rows or columns, and a ridge along an axis of the spectrum."""
    settings = stealthy((400, 400), a)
    medium = hpcmedia.construct(settings).medium
    cut = hpcmedia.construct(replace(settings, start="field", rounds=0)).medium
    assert roughest_plane(medium) < 1.15 * roughest_plane(cut)
    density, k = boxes.spectral_density(medium), boxes.stretched(medium.shape, a) / (2 * np.pi)
    radius = np.hypot(*k)
    assert (
        density[(radius > 0) & (radius < 0.12)].mean()
        < 2 * density[(radius > 0) & (radius < 1)].mean()
    )
    for inner, outer in [(1, 1.5), (1.5, 2.5), (2.5, 5)]:
        band = (radius > inner) & (radius <= outer)
        for along in k:
            ridge = density[band & (np.abs(along) < 0.15 * radius)]
            assert ridge.mean() == pytest.approx(density[band].mean(), rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "a"), [((128, 128, 16), 8), ((16, 41, 150), 8), ((120, 40, 48), (6, 6, 12))]
)
def test_a_slab_is_shaped_along_a_long_axis_and_shows_no_seam(size, a):
    result = hpcmedia.construct(stealthy(size, a))
    assert result.settings.start == "shaping"
    assert power_left(result.medium, a) < 1e-4
    assert roughest_plane(result.medium) < 1.25


def test_a_slab_whose_lowest_wave_across_it_is_just_constrained_does_not_run_away():
    result = hpcmedia.construct(stealthy((128, 96, 16), 16, start="shaping", rounds=0))
    assert power_left(result.medium, 16) < 2e-6
    assert faces(result.medium).max() < 0.12 * result.medium.size


@pytest.mark.parametrize(
    ("size", "a", "start"),
    [
        ((256, 256, 16), 12, "shaping"),
        ((256, 256, 8), 8, "field"),
        ((64, 64, 16), 16, "field"),
        ((32, 32), 16, "shaping"),
        ((200, 12), 6, "field"),
        ((17, 300), 40, "field"),
    ],
)
def test_the_default_start_suits_the_box(size, a, start):
    assert start_for(stealthy(size, a), 0.5) == start


def test_a_2d_run_stopped_after_every_round_is_the_same_run(here):
    run, stages = stealthy((50, 41), 7, 0.4, replicas=2), []
    hpcmedia.construct(run, "alone.h5")
    while not Path("out.h5").exists():
        try:
            hpcmedia.construct(replace(run, walltime=1e-6), "out.h5")
        except hpcmedia.Stopped:
            stages.append("state/controls" in support.datasets("out.h5.checkpoint"))
    assert sum(stages) >= 3
    support.assert_same_run("alone.h5", "out.h5")


def test_threads_change_no_bit_of_a_plane_with_strips():
    start, ends = (np.random.default_rng(0).random((380, 371)) < 0.5).astype(np.uint8), []
    for count in (1, 3):
        with threads.using(count):
            plane = SinglePlane(start.shape, (8.0, 9.0), 0.5, np.random.default_rng(1), Group())
            voxels, controls = start, plane.first_controls(start)
            for number in (0, 1, len(plane.steps) - 1):
                voxels = plane.sweep(voxels, controls, number, np.random.default_rng(number))
            ends.append(voxels)
    assert all(each._view.strips.height < 100 for each in plane._sweepers)
    assert np.array_equal(*ends)
    assert power_left(voxels, (9, 8)) < 0.2
