"""`solve` as users meet it: files, flags, fields, plots and ranks."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import hpcmedia
from hpcmedia.io.fields import read_fields

pytestmark = [
    pytest.mark.filterwarnings("ignore::hpcmedia.HpcmediaWarning"),
    pytest.mark.usefixtures("compiled"),
]


@pytest.fixture
def rock(here):
    field = np.random.default_rng(2).standard_normal((18, 26, 22))
    medium = (ndimage.gaussian_filter(field, 1.5, mode="wrap") > 0).astype(np.uint8)
    np.save("rock.npy", medium)
    return medium


def printed_json(output):
    return json.loads(next(line for line in output.splitlines() if line.startswith("{")))


def test_a_file_is_a_scan_and_gets_physical_units(command, rock):
    status, output = command("solve rock.npy --json --voxel-size 2um --conductivity 5,0")
    solution, expected = printed_json(output), hpcmedia.solve(rock, periodic=False)
    assert status == 0
    assert solution["porosity"] == pytest.approx(1 - rock.mean())
    for axis in "xyz":
        k, diffusivity = expected["permeability"][axis], expected["diffusivity"][axis]
        assert solution["permeability"][axis] == k
        assert solution["physical"]["permeability"][axis] / 4e-12 == pytest.approx(k)
        assert solution["physical"]["permeability_darcy"][axis] == pytest.approx(4.053 * k, 1e-4)
        assert solution["conductivity"][axis] == pytest.approx(5 * diffusivity)
        assert solution["formation_factor"][axis] == pytest.approx(1 / diffusivity)
        assert solution["tortuosity"][axis] == pytest.approx(solution["porosity"] / diffusivity)
    assert any("does not slip" in note for note in solution["notes"])


def test_the_report_shows_what_was_asked_for(command, rock):
    status, output = command("solve rock.npy --periodic --property flow --axis y")
    assert status == 0
    assert f"{hpcmedia.solve(rock, axis='y')['permeability']['y']:.4g}" in output
    assert "tortuosity" not in output
    assert output.count("warning: resolution limits the permeability along y") == 1
    assert "diffusivity tensor" in command("solve rock.npy --periodic --property diffusion")[1]


def test_an_error_out_of_reach_is_exit_3_with_the_best_value(command, rock):
    status, output = command("solve rock.npy --axis x --tol 1e-20 --json")
    solution = printed_json(output)
    assert (status, solution["converged"]) == (3, False)
    assert "raise --tol" in output
    expected = hpcmedia.solve(rock, axis="x", periodic=False, tol=1e-9)
    assert solution["permeability"]["x"] == pytest.approx(expected["permeability"]["x"], rel=1e-8)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--tol 0", "--tol"),
        ("--tol nan", "--tol"),
        ("--axis w", "--axis"),
        ("--property heat", "--property"),
        ("--conductivity 1", "--conductivity"),
        ("--conductivity 1,-2", "--conductivity"),
        ("--conductivity 0,0", "--conductivity"),
        ("--conductivity 1,inf", "--conductivity"),
        ("--crop 3:4,:,: --axis z", "--axis x"),
        ("-o fields.txt", ".vti"),
        ("-o taken.vti", "--force"),
        ("-o nowhere/fields.vti", "does not exist"),
    ],
)
def test_bad_input_is_refused(command, rock, here, flags, named):
    (here / "taken.vti").write_text("mine")
    status, output = command(f"solve rock.npy {flags}")
    assert status == 2
    assert named in output
    assert (here / "taken.vti").read_text() == "mine"


def test_the_advice_for_a_round_sample_works(command, rock):
    ball = sum((line - 9) ** 2 for line in np.ogrid[:18, :26, :22]) < 70
    np.save("ball.npy", np.where(ball, rock, 2))
    status, output = command("solve ball.npy --outside 2")
    assert status == 2
    status, output = command(f"solve ball.npy --outside 2 --json --crop {output.split()[-1]}")
    assert status == 0
    assert None not in printed_json(output)["permeability"].values()


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("flat", [True, False])
def test_fields_carry_the_reported_flux_through_every_plane(rock, periodic, flat):
    medium = ndimage.binary_erosion(rock[3], iterations=2).T if flat else rock
    solution = hpcmedia.solve(
        medium, conductivity=(2, 7), periodic=periodic, fields=True, tol=1e-11
    )
    kinds = {"diffusivity": "flux", "conductivity": "current", "permeability": "velocity"}
    for name, kind in kinds.items():
        for component, axis in enumerate("xyz"[: medium.ndim]):
            flux = solution["fields"][f"{kind}_{axis}"]
            planes = np.moveaxis(flux[..., component], -1 - component, 0)
            means = [plane.mean() for plane in planes]
            np.testing.assert_allclose(means, solution[name][axis], rtol=1e-4)
            assert flux[medium > 0].any() == (name == "conductivity")
            if periodic:
                row = np.array(solution[f"{name}_tensor"][component])
                mean = flux.reshape(-1, 3).mean(axis=0, dtype=float)[: medium.ndim]
                np.testing.assert_allclose(mean, row, atol=1e-4 * row.max())


def test_the_potential_of_a_scan_falls_from_its_length_to_zero():
    medium = np.zeros((3, 4, 6), np.uint8)
    medium[..., 3:] = 1
    solution = hpcmedia.solve(medium, conductivity=(1, 2), periodic=False, fields=True, tol=1e-12)
    expected = np.array([16, 12, 8, 5, 3, 1]) / 3
    np.testing.assert_allclose(solution["fields"]["potential_x"][1, 2], expected, rtol=1e-5)
    np.testing.assert_allclose(
        solution["fields"]["pressure_y"][1, :, 1], [3.5, 2.5, 1.5, 0.5], 1e-4
    )


def test_vtk_reads_the_fields_and_plot_draws_them(command, rock, here):
    assert command("solve rock.npy --axis z -o fields.vti --voxel-size 1mm")[0] == 0
    reader = vtkXMLImageDataReader()
    reader.SetFileName("fields.vti")
    reader.Update()
    image = reader.GetOutput()
    assert (image.GetDimensions(), image.GetSpacing()) == ((23, 27, 19), (1e-3,) * 3)
    solution = hpcmedia.solve(rock, axis="z", periodic=False, fields=True)
    assert image.GetCellData().GetNumberOfArrays() == len(solution["fields"]) == 5
    for name, values in solution["fields"].items():
        stored = vtk_to_numpy(image.GetCellData().GetArray(name))
        np.testing.assert_array_equal(stored.reshape(values.shape), values)
    speed = np.linalg.norm(solution["fields"]["velocity_z"][:, 13], axis=-1)
    for source in ("fields.vti", solution):
        drawn = hpcmedia.plot(source).axes[1].images[-1].get_array()
        np.testing.assert_allclose(drawn.filled(0), speed, rtol=1e-6)
    (here / "cut.vti").write_bytes((here / "fields.vti").read_bytes()[:-5000])
    status, output = command("plot cut.vti -o flux.png")
    assert (status, "cut short" in output) == (2, True)


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize(
    ("ranks", "shape", "flags"),
    [
        (2, (44, 40, 40), "--periodic --axis z"),
        (3, (14, 22, 12), "--conductivity 1,1e5"),
        (4, (4, 3, 4), "--periodic"),
    ],
)
def test_ranks_give_the_same_numbers_and_fields(wheel, ranks, shape, flags):
    field = np.random.default_rng(1).standard_normal(shape)
    field = ndimage.gaussian_filter(field, min(shape) / 20, mode="wrap")
    np.save("rock.npy", field > np.quantile(field, 0.6))
    outcomes = []
    for count in (None, ranks):
        status, output = wheel.run(
            f"solve rock.npy {flags} --json --tol 1e-8 -o {count}.vti", count
        )
        assert (status, output.count('"porosity"')) == (0, 1), output
        outcomes.append((printed_json(output), read_fields(Path(f"{count}.vti"))))
    (alone, fields), (divided, divided_fields) = outcomes
    for name in ("diffusivity", "conductivity", "permeability"):
        assert divided[name] == pytest.approx(alone[name])
        assert divided["iterations"][name]["z"] <= alone["iterations"][name]["z"] + 8
    for name in ("flux_z", "velocity_z"):
        atol = 1e-3 * fields[name].max()
        np.testing.assert_allclose(divided_fields[name], fields[name], atol=atol)


@pytest.mark.slow
@pytest.mark.mpi
def test_more_ranks_than_planes_are_refused_once(wheel):
    np.save("tiny.npy", np.eye(2, dtype=np.uint8))
    status, output = wheel.run("solve tiny.npy", 3)
    assert (status, output.count("start at most 2")) == (2, 1)
