"""Stored files of format 2, which are never to be written again."""

import shutil
import warnings
from pathlib import Path

import pytest

import hpcmedia


@pytest.mark.parametrize(
    ("name", "stage", "error"),
    [
        ("field", "starting field", 2e-3),
        ("annealing", "round 2", 2e-3),
        ("shaping", "noise shaping", 1e-2),
        ("ellipsoid", "starting field", 2e-3),
        ("curve", "starting field", 0.05),
    ],
)
def test_a_checkpoint_opens_and_goes_on(here, name, stage, error):
    shutil.copy(Path(__file__).parent / "format_2" / f"{name}.h5.checkpoint", here)
    assert stage in hpcmedia.info(f"{name}.h5")["progress"]
    before = hpcmedia.load(f"{name}.h5.checkpoint")
    assert (before.curve is not None) == (name == "curve")
    result = hpcmedia.resume(f"{name}.h5", rounds=10)
    assert result.error < min(error, before.error * 1.001)
    assert result.medium.sum() == round(0.3 * result.medium.size)


def test_a_twin_goes_on_from_its_field(here):
    shutil.copy(Path(__file__).parent / "format_2" / "twin.h5.checkpoint", here)
    assert "twin, step 3" in hpcmedia.info("twin.h5")["progress"]
    with warnings.catch_warnings(action="ignore"):
        result = hpcmedia.resume("twin.h5")
    assert result.medium.sum() == round(0.3 * result.medium.size)
    assert any("at connectivity" in note for note in result.notes)
