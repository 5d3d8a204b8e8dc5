import io
import json
import shlex

import matplotlib
import numpy as np
import pytest
from pytest import approx

from hpcmedia import analyze
from hpcmedia.cli.main import main
from hpcmedia.plots.properties import plot_properties

MODEL = "analyze --model debye --a 5 --phi 0.25"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, blobs):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", blobs((24, 24, 24)))
    np.save("b.npy", blobs((20, 24, 30), seed=1))
    np.save("slice.npy", blobs((64, 48)))
    np.save("empty.npy", np.zeros((4, 4, 4), dtype=np.uint8))

    def run(command):
        status = main(shlex.split(command))
        return status, *capsys.readouterr()

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    "what",
    [
        "a.npy",
        "a.npy b.npy --periodic",
        "slice.npy",
        "slice.npy a.npy",
        "--model stealthy --a 5 --phi 0.5",
        "--model antihyperuniform --a 5 --phi 0.75",
    ],
)
@pytest.mark.parametrize("options", ["", "--voxel-size 2um --permittivity 4+1j 1"])
def test_every_kind_of_source_in_every_form(run, what, options):
    status, text, _ = run(f"analyze {what} {options} --times 1 3 --json --csv out")
    found = json.loads(text, parse_constant=pytest.fail)
    assert status == 0
    assert found["spreadability"]["Dt"] == [1, 3]
    assert set(found) >= set(analyze(model="debye", a=5, phi=0.5))
    for key in ("lp2", "permeability", "permeability_bound"):
        assert (found[key] is None) == (key in found["reasons"])
    status, report, _ = run(f"analyze {what} {options}")
    assert status == 0
    assert ("m²" in report) == bool(options)
    assert "none: \n" not in report
    plot_properties([found])


def test_files_are_periodic_only_if_declared(run):
    assert json.loads(run("analyze a.npy --json")[1])["periodic"] is False
    declared = json.loads(run("analyze a.npy --periodic --json")[1])
    assert declared["lp2"] == analyze(np.load("a.npy"))["lp2"]


def test_csv_starts_with_voxel_units(run):
    run(f"{MODEL} --csv out/model --voxel-size 2nm")
    k, density, k_si, density_si = np.loadtxt(
        "out/model/spectral_density.csv", delimiter=",", skiprows=1
    ).T
    assert density == approx(0.1875 * 8 * np.pi * 125 / (1 + 25 * k**2) ** 2)
    assert (k_si * 2e-9, density_si / 8e-27) == (approx(k), approx(density))
    assert k[0] < 2 * np.pi / 4096
    assert k[-1] > np.pi
    run("analyze a.npy --periodic --csv out/sample")
    k = np.loadtxt("out/sample/spectral_density.csv", delimiter=",", skiprows=1)[:, 0]
    assert k[0] == approx((6 + 12 * np.sqrt(2)) / 18 * 2 * np.pi / 24)
    assert k[-1] >= np.pi


def test_design_prints_the_construct_command(run):
    status, text, _ = run("design --model hyperuniform --phi 0.5 --permeability 1.64")
    words = text.splitlines()[-1].split()
    assert (status, words[:2]) == (0, ["hpcmedia", "construct"])
    assert float(words[words.index("--a") + 1]) == approx(5, rel=1e-3)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("analyze", "either files"),
        (f"{MODEL} a.npy", "either files"),
        ("analyze a.npy --phi 0.5", "--phi"),
        ("analyze missing.h5", "missing.h5"),
        ("analyze empty.npy", "empty.npy"),
        ("analyze --model debye --a 5", "--phi"),
        ("analyze --model debye --phi 0.5", "--a"),
        ("analyze --model debey --a 5 --phi 0.5", "debye"),
        (f"{MODEL} --a nan", "--a"),
        (f"{MODEL} --a 0", "--a"),
        (f"{MODEL} --phi 1", "--phi"),
        (f"{MODEL} --periodic", "--periodic"),
        (f"{MODEL} --times -1", "--times"),
        (f"{MODEL} --times inf", "--times"),
        (f"{MODEL} --times 2um", "--times"),
        (f"{MODEL} --times 2um2", "--voxel-size"),
        (f"{MODEL} --voxel-size 2", "units"),
        (f"{MODEL} --permittivity 4 1+1j", "--matrix"),
        (f"{MODEL} --permittivity glass 1", "two numbers"),
        (f"{MODEL} --wavenumbers 1", "--permittivity"),
        (f"{MODEL} --csv a.npy", "not a folder"),
        ("design --model debye --phi 0.5 --excess 0.1", "--time"),
        ("design --model debye --phi 0.5 --permeability -1", "--permeability"),
        ("design --model debye --phi 0.5 --permeability 1 --size 2", "--size"),
    ],
)
def test_bad_input_names_its_cause(run, command, cause):
    status, out, error = run(command)
    assert (status, out) == (2, "")
    assert cause in error


def test_the_figure_overlays_the_curves_in_physical_units(blobs):
    before = dict(matplotlib.rcParams)
    sample = analyze(blobs((24, 24, 24)), voxel_size="2um")
    model = analyze(model="debye", a=2, phi=0.3, voxel_size="3um")
    figure = plot_properties([sample, model], ["_sample", "model"])
    spectrum = figure.axes[0]
    assert len(spectrum.lines) == 2
    assert "µm⁻¹" in spectrum.get_xlabel()
    assert spectrum.lines[0].get_xdata() == approx(np.array(sample["spectral_density"]["k"]) / 2)
    assert spectrum.lines[0].get_ydata() == approx(
        8 * np.array(sample["spectral_density"]["density"])
    )
    assert [text.get_text() for text in figure.legends[0].texts] == ["_sample", "model"]
    figure.savefig(io.BytesIO(), format="svg")
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize("given", ["solid=4+1j,pore=1", "pore=1 solid=4+1j", "4+1j 1"])
def test_permittivities_go_to_the_phases_that_they_name(run, given):
    expected = analyze("a.npy", permittivity={"pore": 1, "solid": 4 + 1j})
    found = json.loads(run(f"analyze --json --permittivity {given} a.npy")[1])
    assert found["dielectric"] == expected["dielectric"]
    assert found["dielectric"] != analyze("a.npy", permittivity=(1, 4 + 1j), matrix=1)["dielectric"]
    assert found["permittivity"]["solid"] == {"real": 4, "imag": 1}
    assert "4+1j in the solid and 1 in the pores" in run(f"{MODEL} --permittivity {given}")[1]


def test_estimates_are_called_so_and_the_bound_is_of_the_mean(run):
    plates = np.zeros((16, 16, 16), np.uint8)
    plates[:2, 1:, 1:] = 1
    np.save("plates.npy", plates)
    report = run("analyze plates.npy --periodic --permittivity 4 1")[1]
    assert "a single direction may exceed the bound" in " ".join(report.split())
    lines = [line.lower() for line in report.partition("Notes")[0].splitlines()]
    named = [line for line in lines if "permeability" in line or "dielectric" in line]
    assert len(named) > 2 and all("estimate" in line for line in named)
    titles = plot_properties([analyze("a.npy", permittivity=(4, 1))]).axes[-2:]
    assert all("estimated" in axes.get_title("left") for axes in titles)
