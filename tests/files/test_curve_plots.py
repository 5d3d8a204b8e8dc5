"""`plot` of scattering curves as they were measured."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import hpcmedia
from hpcmedia import InputError

Q = np.geomspace(0.01, 0.5, 30)
INTENSITY = 50 / (1 + (20 * Q) ** 2) ** 2


@pytest.fixture(autouse=True)
def curve(here):
    np.savetxt("curve.dat", np.column_stack([Q, INTENSITY, INTENSITY / 50]), header="q (1/A)  I dI")


def drawn(figure):
    return [bars.lines[0].get_xydata().T for bars in figure.axes[0].containers]


def test_curves_are_drawn_as_they_are_in_the_unit_of_the_first():
    with h5py.File("other.h5", "w") as file:
        file["entry/data/Q"], file["entry/data/I"] = 10 * Q, 2 * INTENSITY
        file["entry/data/Q"].attrs["units"] = "1/nm"
    figure = hpcmedia.plot(["curve.dat", "other.h5"])
    np.testing.assert_allclose(drawn(figure), [[Q, INTENSITY], [Q, 2 * INTENSITY]])
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_yscale()) == ("$q$ (1/Å)", "log")


@pytest.mark.parametrize(("comma", "encoding"), [(".", "utf-16"), (",", "ascii")])
def test_a_bare_table_needs_no_unit(comma, encoding):
    text = "".join(f"{q:.9f};{i:.9f}\n" for q, i in zip(Q, INTENSITY, strict=True))
    Path("bare.txt").write_text(text.replace(".", comma), encoding=encoding)
    np.testing.assert_allclose(drawn(hpcmedia.plot("bare.txt")), [[Q, INTENSITY]], 1e-5)
    with pytest.raises(InputError, match=r"bare\.txt does not give the unit"):
        hpcmedia.plot(["curve.dat", "bare.txt"])


def test_the_command_takes_the_flags_for_curves(command):
    np.savetxt("wide.csv", np.column_stack([0 * Q, Q, INTENSITY]), delimiter=",")
    assert command("plot wide.csv --columns 2,3 --q-unit 1/nm -o c.svg") == (0, "wrote c.svg\n")
    assert "(1/nm)" in Path("c.svg").read_text(encoding="utf-8")


def test_voxels_are_not_taken_for_a_curve():
    random = np.random.default_rng(0)
    np.savetxt("text.dat", random.integers(0, 2, (20, 20)), "%d")
    random.integers(1, 256, 40**3, np.uint8).tofile("grey.dat")
    for name in ("text.dat", "grey.dat"):
        with pytest.raises(InputError, match="give shape"):
            hpcmedia.plot(name)
    with pytest.raises(InputError, match="curves or media, not both"):
        hpcmedia.plot(["curve.dat", np.eye(8)])
    with pytest.raises(InputError, match="leave out pore"):
        hpcmedia.plot("curve.dat", pore=0)
