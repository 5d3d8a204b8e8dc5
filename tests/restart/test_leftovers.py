"""After a kill, the repeated command finishes the work and leaves nothing else behind."""

import ctypes
import json
import os
import secrets
from pathlib import Path

import numpy as np
import pytest
import support

from hpcmedia.io.atomic import temporary_for
from hpcmedia.io.runs.design_files import Folder

RUN = "construct --model debye --a 2 --phi 0.4 --size 16 --seed 1 --tol 0.1"
KILLER = Path(__file__).with_name("killed_everywhere.py")
OPEN_AND_DIE = """
import os, sys
from mpi4py import MPI
files = [MPI.File.Open(MPI.COMM_WORLD, n, MPI.MODE_CREATE | MPI.MODE_RDWR) for n in sys.argv[1:]]
MPI.COMM_WORLD.Barrier()
os._exit(1)
"""


def names():
    return {path.name for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("line", "output"),
    [
        (RUN, "out.h5"),
        ("solve ../pores.npy --axis z --property diffusion --tol 0.01", "out.vti"),
    ],
    ids=["construct", "solve"],
)
def test_a_kill_between_any_two_changes_to_the_folder(wheel, line, output):
    np.save("pores.npy", np.random.default_rng(1).random((8, 8, 8)) < 0.3)
    line += f" --checkpoint-every 0 --threads 1 -o {output}"
    status, text = wheel.run(line, program=[KILLER])
    assert status == 0, text
    ends = json.loads(Path("ends.json").read_text())
    assert len(ends) > 10
    assert ends == [[0, [output]]] * len(ends)
    for path in Path().glob("step*/out.h5"):
        support.assert_same_run("step-1/out.h5", path)


def test_only_a_runs_own_leftovers_are_removed(command):
    written = ["a+b.h5.checkpoint.partial", temporary_for(Path("a+b.h5")).name]
    endings = ["", ".locktest.1", "-969539585-21816.lock", ".data.0", ".metadata.12"]
    others = {"aab.h5.checkpoint.partial", "a+b.h5.checkpoint.partial.copy", ".a+b.old.tmp.h5"}
    others |= {temporary_for(Path(name)).name for name in ("a+b.1.h5", "a+b.vti")}
    assert command(f"{RUN} -o a+b.h5")[0] == 0
    for name in others | {name + ending for name in written for ending in endings}:
        Path(name).touch()
    assert command(f"{RUN} -o a+b.h5")[0] == 0
    assert names() == others | {"a+b.h5"}


@pytest.mark.mpi
@pytest.mark.mpio
def test_what_open_mpi_leaves_neither_stays_nor_hangs_a_run(parallel):
    # All of a host's processes share its semaphores, so no other run may have this name.
    output = Path(f"{secrets.token_hex(4)}.h5")
    written = [f"{output}.checkpoint.partial", temporary_for(output).name]
    for way in ("lockedfile", "individual"):
        before, variables = names(), parallel.variables() | {"OMPI_MCA_sharedfp": way}
        parallel.run(written, 2, program=["-c", OPEN_AND_DIE], env=variables)
        assert names() - before - set(written)
    library, held = ctypes.CDLL(None), f"OMPIO_{written[0]}".encode()
    assert library.sem_open(held, os.O_CREAT, 0o600, 0)
    try:
        status, text = parallel.run(f"{RUN} --checkpoint-every 0 -o {output}", 2)
    finally:
        library.sem_unlink(held)
    assert (status, "(mpio)" in text, names()) == (0, True, {output.name})


def test_a_finished_design_removes_its_own_tries_and_no_others(command, monkeypatch):
    line = "design --model debye --porosity 0.6 --permeability 0.35 --size 20 --tol 0.3 -o m.h5"
    with monkeypatch.context() as patch:
        patch.setattr(Folder, "remove", lambda _: None)
        assert command(line)[0] == 0
    tries = Path("m.h5.design/tries.json")
    own = tries.read_text()
    tries.write_text(own.replace("debye", "stealthy"))
    assert (command(line)[0], tries.exists()) == (0, True)
    tries.write_text(own)
    assert (command(line)[0], names()) == (0, {"m.h5"})
