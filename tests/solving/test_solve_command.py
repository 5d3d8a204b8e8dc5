"""`solve` as users meet it: files, flags, fields, plots and ranks."""

import json
from pathlib import Path

import numpy as np
import pytest
import scans
from scipy import ndimage
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import hpcmedia
from hpcmedia.io import limits
from hpcmedia.transport.solvers import orientation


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
        ("--threads 0", "--threads"),
        ("--walltime soon", "--walltime"),
        ("--checkpoint-every -1", "--checkpoint-every"),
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


@pytest.mark.parametrize("shape", [(9, 4, 5), (4, 9, 5), (4, 5, 9), (5, 9), (9, 5)])
def test_fields_are_the_same_in_pieces_of_any_size(monkeypatch, shape):
    medium = np.random.default_rng(1).random(shape) < 0.15
    whole = hpcmedia.solve(medium, property="diffusion", fields=True)["fields"]
    np.testing.assert_array_equal(whole["medium"], medium)
    for voxels in (1, 20, 100):
        monkeypatch.setattr(orientation, "_PIECE_VOXELS", voxels)
        fields = hpcmedia.solve(medium, property="diffusion", fields=True)["fields"]
        np.testing.assert_equal(fields, whole)


def test_the_memory_guard_refuses_before_anything_is_solved_or_cleared(rock, monkeypatch):
    with pytest.raises(hpcmedia.Stopped):
        hpcmedia.solve(rock, "out.vti", walltime=1e-9)
    monkeypatch.setattr(limits, "free_memory", lambda sharers=1: 20 * rock.size)
    with pytest.raises(hpcmedia.InputError, match=r"solving array needs .* mpiexec"):
        hpcmedia.solve(1 - rock, "out.vti", force=True)
    assert Path("out.vti.checkpoint").exists()


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.mpio
def test_ranks_read_solve_and_resume_as_one_process_does(parallel, here):
    folder = here / "scans"
    folder.mkdir()
    for name, write in (scans.VOLUMES | scans.SLICES).items():
        write(folder / name)
    np.save(folder / "fortran.npy", np.asfortranarray(scans.SIGNED))
    hpcmedia.construct({"model": "debye", "a": 1, "phi": 0.5, "size": 8}, folder / "result.h5")
    for name in ("slices", "damaged", "uneven"):
        (folder / name).mkdir()
        for z, layer in enumerate(scans.GREY):
            np.save(folder / name / f"{z}.npy", layer[name == "uneven" and z > 2 :])
    for z in (3, 5):
        (folder / f"damaged/{z}.npy").write_text("lost")
    script = Path(__file__).with_name("on_ranks.py")
    status, output = parallel.run("", 3, program=("-m", "mpi4py", str(script)))
    assert (status, output.count("passed")) == (0, 4), output
