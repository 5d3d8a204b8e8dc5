"""In 2D single voxels limit the error. The default K* and tolerance must allow for that."""

import boxes
import numpy as np
import pytest

import hpcmedia
from hpcmedia.core.grid import Grid
from hpcmedia.objectives.granularity import swap_steps

pytestmark = pytest.mark.filterwarnings("ignore::hpcmedia.HpcmediaWarning")


def test_a_swap_moves_each_shell_as_far_as_is_said():
    random, shape = np.random.default_rng(0), (90, 120)
    medium, shells = (random.random(shape) < 0.5).astype(float), boxes.shells(shape, 1, 0.8)
    before, changes = boxes.means(shells, boxes.spectral_density(medium)), []
    while len(changes) < 300:
        here = random.integers(80, size=2)
        there, swapped = tuple(here + random.permutation(2)), medium.copy()
        if medium[tuple(here)] != medium[there]:
            swapped[tuple(here)], swapped[there] = medium[there], medium[tuple(here)]
            changes.append(boxes.means(shells, boxes.spectral_density(swapped)) / before - 1)
    k = boxes.means(shells, np.linalg.norm(boxes.wavevectors(shape), axis=0))
    said = swap_steps(Grid((1, *shape)), k, np.bincount(shells.ravel())[1:], before)
    np.testing.assert_allclose(np.std(changes, axis=0), said, rtol=0.2)


@pytest.mark.parametrize(
    ("model", "a", "phi"),
    [("debye", 12, 0.2), ("hyperuniform", 3, 0.4), ("hyperuniform", 22, 0.5), ("debye", 1, 0.5)],
)
def test_the_default_kmax_lets_a_plane_reach_the_usual_tolerance(model, a, phi):
    result = hpcmedia.construct({"model": model, "a": a, "phi": phi, "size": (500, 430), "seed": 1})
    assert result.error <= 1e-4
    assert result.settings.kmax > min(5 / a, 0.55)


def test_a_small_plane_gets_a_tolerance_that_it_can_meet_and_is_told_so(command):
    status, output = command(
        "construct --model debye --a 2 --phi 0.5 --size 64 64 --seed 1 -o a.h5"
    )
    result = hpcmedia.load("a.h5")
    assert (status, result.converged) == (0, True)
    assert f"the default tolerance is {result.settings.tol:.1e}" in output
    assert 1e-4 < result.settings.tol < 2e-3
