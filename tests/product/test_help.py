"""What the command line says of itself, and to a user who mistypes."""

import re
import shlex

import numpy as np
import pytest
import tifffile

import hpcmedia
from hpcmedia.cli.parsing import COMMANDS


@pytest.mark.slow
@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help_ends_with_examples_that_work(command, name):
    status, text = command(f"{name} --help")
    flags, _, examples = text.partition("\nexamples:\n")
    lines = [shlex.split(line) for line in examples.replace("\\\n", "").splitlines()]
    assert (status, bool(lines), {line[0] for line in lines}) == (0, True, {"hpcmedia"})
    assert not name or {line[1] for line in lines} == {name}
    assert "Python" not in flags
    settings = hpcmedia.Settings(model="debye", a=2, phi=0.4, size=32, seed=1)
    tifffile.imwrite("scan.tif", hpcmedia.construct(settings, "medium.h5").medium)
    q = np.geomspace(2e-3, 0.4, 60)
    np.savetxt("curve.dat", np.column_stack([q, (1 + (60 * q) ** 2) ** -2]))
    for line in lines:
        status, output = command(shlex.join(line[1:]))
        assert status == 0, output


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("analyse m.h5", "analyze"),
        ("--verison", "--version"),
        ("construct --modle debye -o m.h5", "--model"),
        ("construct --voxel_size=2nm", "--voxel-size"),
        ("construct -size 64", "--size"),
        ("construct --porosity 0.3", "--phi, which is 1 minus the porosity"),
        ("construct --model teubner --a 2 --phi 0.5 -o m.h5", "teubner-strey"),
        ("construct --model debye --a 2 --phi 0.5 --match mode -o m.h5", "modes"),
        ("construct --model debye --a 2 --phi 0.5 --size 8 --start feild -o m.h5", "field"),
        ("plot m.npy --ouptut m.png", "--output"),
        ("solve m.npy --property difusion", "diffusion"),
        ("solve m.npy --sides mirorr", "mirror"),
        ("analyze --model hyperunifrom --a 2 --phi 0.5", "hyperuniform"),
        ("design --model deby --phi 0.5 --permeability 1", "debye"),
    ],
)
def test_a_mistyped_word_gets_one_line(command, line, meant):
    np.save("m.npy", np.eye(4, dtype=np.uint8))
    status, output = command(line)
    assert status == 2
    assert re.fullmatch(rf"hpcmedia: error: .*; did you mean {meant}\?\n", output), output


@pytest.mark.parametrize("line", ["xyzzy", "info m.h5 --xyzzy", "info", "construct --seed x"])
def test_any_other_slip_gets_one_line_and_no_guess(command, line):
    status, output = command(line)
    assert status == 2
    assert re.fullmatch(r"hpcmedia: error: [^?\n]*; see `hpcmedia \w* ?--help`\n", output), output


@pytest.mark.parametrize(
    ("line", "joined"),
    [
        ("design --model debye --permeability 0.2 darcy --phi 0.4", "0.2darcy"),
        ("design --permeability=150 mD", "150mD"),
        ("construct --size 4um 2 µm", "2µm"),
        ("solve --voxel-size 1,1,3 nm scan.tif", "1,1,3nm"),
        ("analyze scan.tif --times 0.5 um2", "0.5um2"),
    ],
)
def test_a_unit_apart_from_its_number(command, line, joined):
    status, text = command(line)
    assert (status, f"write {joined};" in text) == (2, True)


def test_files_that_fail_alike_share_one_message(command):
    for name in "abc":
        np.save(name, np.random.default_rng(ord(name)).integers(0, 3, (8, 8, 8)))
    status, text = command("solve a.npy b.npy c.npy")
    assert (status, text.count("--pore"), "a.npy, b.npy and c.npy" in text) == (2, 1, True)


@pytest.mark.slow
def test_advice_on_resolution_fits_the_source(command):
    design = "design --model debye --porosity 0.55 --permeability 0.2darcy --axis z --size 16"
    assert re.search(r"; --size \d+ should resolve", command(f"{design} -o m.h5")[1])
    built, scan = (command(f"solve m.h5 --axis z {flag}")[1] for flag in ("", "--crop 1:,:,:"))
    assert ("a larger --a" in built, "finer scan" in built) == (True, False)
    assert "finer scan" in scan
    assert "a larger --a" in command("solve m.h5 --axis z --sides mirror")[1]
    command("construct --target-image m.h5 --size 16 --seed 1 --tol 0.1 -o twin.h5")
    command("export twin.h5 -o twin.tif")
    for twin in ("twin.h5", "twin.h5 --pore 0", "twin.tif"):
        assert "finer scan" in command(f"solve {twin} --axis z --property flow")[1]


def test_a_built_medium_has_its_sides_in_the_order_of_size(command):
    command("construct --model debye --a 2 --phi 0.4 --size 30 20 --seed 1 --tol 0.1 -o m.h5")
    assert "30 × 20 pixels (x, y)" in command("export m.h5 -o m.png")[1]
