"""Stored checkpoints of `solve`, of format 3, which are never to be written again."""

import shutil
from pathlib import Path

import direct_solvers
import numpy as np
import pytest

import hpcmedia

FOLDER = Path(__file__).parent / "format_3"


@pytest.mark.parametrize(
    ("asked", "name", "flux"),
    [("diffusion", "diffusivity", "flux_x"), ("flow", "permeability", "velocity_x")],
)
def test_a_checkpoint_opens_and_goes_on(here, capsys, asked, name, flux):
    for path in FOLDER.glob(f"{asked}.vti.*"):
        shutil.copy(path, here)
    medium, output = np.load(FOLDER / "solved_medium.npy"), f"{asked}.vti"
    assert f"step 2 of the {name} along y" in hpcmedia.info(output)["progress"]
    solution = hpcmedia.solve(medium, output, property=asked, tol=1e-9, fields=True, verbose=True)
    assert "resuming from" in capsys.readouterr().err
    tensor = (
        direct_solvers.periodic_flow(medium == 0)
        if asked == "flow"
        else np.array([direct_solvers.conduction(1.0 - medium, axis, True) for axis in range(3)])
    )
    np.testing.assert_allclose(solution[f"{name}_tensor"], tensor[::-1, ::-1], atol=1e-8)
    assert solution["fields"][flux][..., 0].mean() == pytest.approx(tensor[2, 2], rel=1e-4)
