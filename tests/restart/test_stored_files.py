"""Files that each release wrote, from every stage that it had. See tools/store_checkpoints.py."""

import importlib
import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import boxes
import direct_solvers
import h5py
import numpy as np
import pytest
import store_checkpoints as tool
import support
from pytest import approx

import hpcmedia
from hpcmedia import stages
from hpcmedia.io.hdf5 import FORMAT_VERSION
from hpcmedia.stages.stage import Stage

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parent
RUNS = sorted(path for kind in ("h5", "h5.checkpoint") for path in FOLDER.glob(f"*/*.{kind}"))
every_run = pytest.mark.parametrize("path", RUNS, ids=lambda path: str(path.relative_to(FOLDER)))
# The error that a run must reach within ten rounds of annealing, if it is not 2e-3.
ERRORS = {"curve": 0.02, "shaping": 0.01, "plane": 5e-3, "pattern": 0.02, "trimming": 1e-4}


def stages_of_today():
    for module in pkgutil.walk_packages(stages.__path__, "hpcmedia.stages."):
        for each in vars(importlib.import_module(module.name)).values():
            if inspect.isclass(each) and issubclass(each, Stage) and hasattr(each, "name"):
                yield each.name


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_stage_has_a_checkpoint_of_each_format_that_had_it(version):
    earlier = {1: {"starting field", "annealing"}}
    earlier[2] = earlier[1] | {"noise shaping", "twin"}
    wanted = set(stages_of_today()) if version == FORMAT_VERSION else earlier[version]
    assert set(map(tool.stage_of, FOLDER.glob(f"format_{version}/*.h5.checkpoint"))) == wanted


@every_run
def test_a_run_opens_whole(path):
    result, about, stored = hpcmedia.load(path), hpcmedia.info(path), support.datasets(path)
    with h5py.File(path) as file:
        attributes = dict(file.attrs)
    assert path.parent.name == f"format_{attributes['format_version']}"
    assert about["format"].endswith(f"version {attributes['format_version']}")
    stage = tool.stage_of(path)
    printed = {"annealing": "round", "starting field": "first medium"}
    assert about["progress"].startswith(printed.get(stage, stage))
    assert about["written by"] == f"hpcmedia {attributes['program_version']}"
    for name, value in json.loads(attributes["settings"]).items():
        assert json.loads(json.dumps(getattr(result.settings, name))) == value, name
    assert list(result.notes) == json.loads(attributes["notes"])
    assert (result.stopped, result.seconds) == (attributes.get("stopped"), attributes["seconds"])
    assert result.medium.dtype == stored["medium"].dtype
    for name, values in stored.items():
        part, _, key = name.partition("/")
        if part in ("medium", "history", "curve", "spectrum", "beyond", "tempering"):
            held = getattr(result, part)
            np.testing.assert_array_equal(getattr(held, key) if key else held, values, name)


@every_run
def test_a_run_goes_on_to_a_medium_that_meets_its_target(here, path):
    shutil.copy(path, here)
    before = hpcmedia.load(path.name)
    is_twin = before.settings.match == "structure"
    result = hpcmedia.resume(path.name, rounds=None if is_twin else 10)
    assert result.stopped and result.medium.shape == before.medium.shape
    np.testing.assert_equal(
        *(np.unique(each.medium, return_counts=True) for each in (result, before))
    )
    for name in ("start_error", "error"):
        earlier = getattr(before.history, name)
        np.testing.assert_array_equal(getattr(result.history, name)[: len(earlier)], earlier)
    solid = result.medium != 0
    assert solid.mean() == approx(result.settings.phi, abs=1 / solid.size)
    if is_twin:
        assert_like_its_scan(solid, support.datasets(path)["structure/correlation"])
    else:
        error = error_of(solid, result)
        assert result.error == approx(error, rel=1e-6)
        assert error <= min(ERRORS.get(path.name.split(".")[0], 2e-3), before.error * 1.001)


def error_of(solid, result):
    """By a fresh FFT. Only a measured curve has no target in closed form."""
    settings, density = result.settings, boxes.spectral_density(solid)
    shells = boxes.shells(solid.shape, settings.a or 1, settings.kmax)
    if settings.model == "stealthy":
        return density[shells > 0].mean() / (settings.phi * (1 - settings.phi))
    target = result.spectrum.target
    if settings.model == "debye":
        target = boxes.means(shells, boxes.debye(solid.shape, settings.a, settings.phi))
    return np.sqrt(np.mean((boxes.means(shells, density) / target - 1) ** 2))


def assert_like_its_scan(solid, correlation):
    """`correlation` is the scan's χ/φ₁φ₂, with lag 0 in its middle. The boxes are tiny."""
    correlation, phi = correlation.squeeze(), solid.mean()
    for axis in range(solid.ndim):
        for lag in (1, 2):
            place = np.array(correlation.shape) // 2 + lag * (np.arange(solid.ndim) == axis)
            found = (np.mean(solid & np.roll(solid, lag, axis)) - phi**2) / (phi - phi**2)
            assert found == approx(correlation[tuple(place)], abs=0.1)


def test_a_twin_keeps_its_labels_and_stays_periodic():
    for name in ("labelled.h5", "patches.h5.checkpoint"):
        assert hpcmedia.load(FOLDER / "format_3" / name).labels == (0, 127, 1000)
    assert hpcmedia.analyze(FOLDER / "format_3/labelled.h5")["periodic"]


@pytest.mark.parametrize("version", range(3, FORMAT_VERSION + 1))
@pytest.mark.parametrize(
    ("asked", "name", "flux"),
    [("diffusion", "diffusivity", "flux_x"), ("flow", "permeability", "velocity_x")],
)
def test_a_solve_goes_on(here, capsys, version, asked, name, flux):
    for path in FOLDER.glob(f"format_{version}/{asked}.vti.*"):
        shutil.copy(path, here)
    medium, output = tool.SOLVED, f"{asked}.vti"
    assert f"step 2 of the {name} along y" in hpcmedia.info(output)["progress"]
    solution = hpcmedia.solve(medium, output, property=asked, tol=1e-9, fields=True, verbose=True)
    assert "resuming from" in capsys.readouterr().err
    tensor = (
        direct_solvers.periodic_flow(medium == 0)
        if asked == "flow"
        else np.array([direct_solvers.conduction(1.0 - medium, axis, True) for axis in range(3)])
    )
    np.testing.assert_allclose(solution[f"{name}_tensor"], tensor[::-1, ::-1], atol=1e-8)
    assert solution["fields"][flux][..., 0].mean() == approx(tensor[2, 2], rel=1e-4)
    assert f'"program_version":"{hpcmedia.__version__}"'.encode() in Path(output).read_bytes()


@pytest.mark.parametrize("version", range(3, FORMAT_VERSION + 1))
def test_a_design_goes_on(here, capsys, version):
    shutil.copytree(FOLDER / f"format_{version}/design.h5.design", "design.h5.design")
    hpcmedia.design(**tool.DESIGN, output="design.h5", verbose=True)
    assert "resuming from" in "".join(capsys.readouterr())
    assert [path.name for path in here.iterdir()] == ["design.h5"]
    solved = hpcmedia.solve("design.h5", property="flow")["permeability"]
    assert np.mean([solved[axis] for axis in "xyz"]) == approx(
        tool.DESIGN["permeability"], rel=0.021
    )
