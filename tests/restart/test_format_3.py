"""Stored files of format 3. Once it is released, they are never to be written again."""

import shutil
from pathlib import Path

import boxes
import numpy as np
import pytest

import hpcmedia

FOLDER = Path(__file__).parent / "format_3"


@pytest.mark.parametrize(
    ("name", "stage", "shape", "error"),
    [
        ("slab", "starting field", (9, 20, 30), 2e-3),
        ("plane", "round 2", (45, 64), 5e-3),
        ("stretched", "noise shaping", (24, 16, 20), 2e-2),
    ],
)
def test_a_checkpoint_opens_and_goes_on(here, name, stage, shape, error):
    shutil.copy(FOLDER / f"{name}.h5.checkpoint", here)
    assert stage in hpcmedia.info(f"{name}.h5")["progress"]
    before = hpcmedia.load(f"{name}.h5.checkpoint")
    result = hpcmedia.resume(f"{name}.h5", rounds=10)
    assert before.medium.shape == result.medium.shape == shape
    assert result.error < min(error, before.error * 1.001)
    assert result.medium.sum() == round(0.3 * result.medium.size)


def test_a_stored_target_keeps_its_meaning():
    result = hpcmedia.load(FOLDER / "plane.h5.checkpoint")
    shells = boxes.shells((45, 64), (2, 3), result.settings.kmax)
    wanted = boxes.means(shells, boxes.debye((45, 64), (2, 3), 0.3))
    np.testing.assert_allclose(result.spectrum.target, wanted)


@pytest.mark.slow
def test_a_labelled_twin_opens_and_its_checkpoint_goes_on(here):
    shutil.copy(FOLDER / "patches.h5.checkpoint", here)
    assert "patches" in hpcmedia.info("patches.h5")["progress"]
    finished = hpcmedia.load(FOLDER / "labelled.h5")
    for result in (finished, hpcmedia.load("patches.h5.checkpoint"), hpcmedia.resume("patches.h5")):
        labels, counts = np.unique(result.medium, return_counts=True)
        assert result.labels == tuple(labels) == (0, 127, 1000) and result.medium.dtype == np.uint16
        assert counts / result.medium.size == pytest.approx([0.3047, 0.3236, 0.3717], abs=1e-3)
    assert hpcmedia.analyze(FOLDER / "labelled.h5")["periodic"]
