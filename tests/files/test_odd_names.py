"""File names that a shell, an encoding or matplotlib would trip over."""

import os
import re
import subprocess

import numpy as np
import pytest
from curves import write_columns
from hypothesis import given, settings
from hypothesis import strategies as st

import hpcmedia
from hpcmedia.core.console import shell_word

# As Python holds a name in Latin-1, and with what matplotlib would take for a bad formula.
ODD = "gr\udcf6\udcdfe $^$ it's"


def as_bash_reads(words):
    return subprocess.check_output(["bash", "-c", f"printf '%s\\0' {words}"]).split(b"\0")[:-1]


@settings(max_examples=10)
@given(st.lists(st.text(" \t\n'\"\\`$*;#~!{}aé\udcf6", min_size=1), min_size=1))
def test_a_shell_reads_a_printed_name_as_it_is(names):
    assert as_bash_reads(" ".join(map(shell_word, names))) == list(map(os.fsencode, names))


@pytest.mark.parametrize("name", ["my run (1).h5", "-a.h5", f"{ODD}.h5"])
def test_the_printed_resume_command_works(command, name):
    case = "construct --model debye --a 2 --phi 0.4 --size 16 --tol 0.5 --walltime 0.000001"
    status, output = command([*case.split(), f"--output={name}"])
    words = as_bash_reads(re.search("`hpcmedia (resume .*)`", output)[1])
    assert (status, command([*map(os.fsdecode, words), "--walltime", "99"])[0]) == (75, 0)
    assert hpcmedia.load(name).medium.shape == (16,) * 3


@pytest.mark.slow
def test_every_command_takes_a_name_that_is_not_utf8(command, here):
    folder = here / ODD
    folder.mkdir()
    scan, curve, result, fields = (folder / f"{ODD}.{end}" for end in ("npy", "dat", "h5", "vti"))
    np.save(
        scan,
        hpcmedia.construct({"model": "debye", "a": 1.5, "phi": 0.3, "size": 16, "tol": 1}).medium,
    )
    write_columns(curve)
    building = ["--size", 16, "--tol", 1, "--force", "-o", result]
    drawing = [["plot", result, "-o", folder / "a.png"], ["info", result]]
    for line in (
        ["construct", "--target-image", scan, *building],
        *drawing,
        ["construct", "--target-scattering", curve, "--phi", 0.3, *building],
        *drawing,
        ["export", scan, "-o", folder / f"{ODD}.raw"],
        ["plot", folder / f"{ODD}.raw", "-o", folder / f"{ODD}.svg"],
        ["analyze", scan, scan],
        ["compare", scan, result, "-o", folder / "b.png"],
        ["solve", scan, "--property", "diffusion", "--axis", "x", "-o", fields],
        ["info", fields],
    ):
        status, output = command(line)
        assert status == 0, output
