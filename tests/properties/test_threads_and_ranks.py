"""The commands that describe media give one answer, once, on any threads and ranks."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import support

import hpcmedia

ON_RANKS = """
import json, pathlib, warnings, hpcmedia
from mpi4py import MPI
files, seen = ["a.npy", "b.npy", "slice.npy", "a.npy"], {}
given = lambda *arguments: [None] * len(arguments) if MPI.COMM_WORLD.rank else arguments
seen["compared"] = hpcmedia.compare(*given("a.npy", "b.npy"), comm=MPI.COMM_WORLD)
figure = hpcmedia.plot(*given(files), comm=MPI.COMM_WORLD)
seen["drawn"] = figure and [line.get_ydata().tolist() for line in figure.axes[0].lines]
try:
    hpcmedia.analyze(["a.npy", "empty.npy", "notes.npy"], comm=MPI.COMM_WORLD)
except hpcmedia.InputError as error:
    seen["error"] = str(error)
pathlib.Path(f"{MPI.COMM_WORLD.rank}.json").write_text(json.dumps(seen))
"""


@pytest.fixture
def files(here, blobs):
    np.save("a.npy", blobs((24, 24, 24)))
    np.save("b.npy", blobs((20, 24, 30), seed=1))
    np.save("slice.npy", blobs((64, 48)))
    np.save("empty.npy", np.zeros((4, 4, 4), dtype=np.uint8))
    Path("notes.npy").write_text("notes")
    return support.wheel_environment()


@pytest.mark.parametrize("kind", ["periodic", "open", "masked"])
def test_threads_change_no_number(blobs, kind):
    """The box spans several blocks along each axis."""
    medium = blobs((70, 90, 100))
    if kind == "masked":
        y, x = np.ogrid[-45:45, -50:50]
        medium = np.ma.masked_array(medium, np.broadcast_to(x * x + y * y > 44**2, medium.shape))
    one, three = (hpcmedia.analyze(medium, periodic=kind == "periodic", threads=n) for n in (1, 3))
    assert one == three
    if kind == "periodic":
        chi = [np.mean(medium * np.roll(medium, r, 0)) - medium.mean() ** 2 for r in range(36)]
        np.testing.assert_allclose(three["autocovariance_z"]["chi"], chi, atol=1e-13)
        amplitude = np.fft.rfft(medium.sum(axis=(1, 2)))[1:]
        line = np.abs(amplitude * np.sinc(np.arange(1, 36) / 70)) ** 2 / medium.size
        np.testing.assert_allclose(three["spectral_density_z"]["density"], line, rtol=1e-9)


@pytest.mark.mpi
def test_ranks_share_files_for_rank_zero(files):
    assert files.run("", 3, program=["-c", ON_RANKS]) == (0, "")
    first, _, last = (json.loads(Path(f"{rank}.json").read_text()) for rank in range(3))
    assert first["compared"] == last["compared"] == hpcmedia.compare("a.npy", "b.npy")
    alone = hpcmedia.plot(["a.npy", "b.npy", "slice.npy", "a.npy"]).axes[0].lines
    np.testing.assert_equal(first["drawn"], [line.get_ydata().tolist() for line in alone])
    assert first["error"] == last["error"]
    assert "empty.npy" in first["error"]


@pytest.mark.mpi
@pytest.mark.parametrize(
    "line", ["analyze a.npy b.npy slice.npy --json --permittivity 4 1", "export a.npy -o b.npy"]
)
def test_a_command_acts_once_under_a_launcher(files, command, line):
    assert files.run(line, 2) == command(line)


@pytest.mark.mpi
def test_separate_commands_under_one_launcher_each_act(files):
    export = f"{shlex.quote(str(files.python))} -m hpcmedia export a.npy -o"
    # One rank's script has two steps, and the other rank never meets them.
    script = f"if [ $PMI_RANK = 0 ]; then {export} 0.npy; exec {export} 1.npy; fi"
    single = [files.python, "-m", "hpcmedia", "export", "a.npy", "-o", "2.npy"]
    others = ["sh", "-c", script, ":", "-n", "1", *single]
    launch = support.Environment(Path("/usr/bin/env"), files.mpiexec)
    status, output = launch.run(others, 2, program=[], env=files.variables())
    assert (status, output.count("wrote")) == (0, 3), output
