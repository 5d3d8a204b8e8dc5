"""Runs on two hosts, under MPICH and Open MPI."""

import contextlib
import json
import runpy
import signal
from pathlib import Path

import hosts
import numpy as np
import pytest
import support
from scipy import ndimage

import hpcmedia
from hpcmedia.io.fields import read_fields

pytestmark = [pytest.mark.mpi, pytest.mark.slow]

SCRIPT = Path(__file__).with_name("across_hosts.py")
CASES = runpy.run_path(SCRIPT)
ENDLESS = "construct --model debye --a 2 --phi 0.4 --size 16 --seed 1 --tol 0 --checkpoint-every 0"
LOST = "rank 0 on north has not heard from south"
KERNEL = "from hpcmedia.core.compiling import kernel\n@kernel\ndef double(x): return 2 * x\n"


@pytest.fixture
def network(here, tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield hosts.Network(stack, tmp_path_factory.mktemp("network"))


def on(network, environment):
    return hosts.OnTwoHosts(environment.python, environment.mpiexec, network)


def impatient(environment, seconds):
    return environment.variables() | {"HPCMEDIA_PATIENCE": str(seconds)}


def ending(network, process, names=tuple(hosts.ADDRESSES)):
    """All that was printed. The launcher itself would wait for the lost host for ever."""
    support.wait_until(lambda: not any(map(network.ranks, names)), "the ranks to end", 0.1, 60)
    network.mend()
    return process.communicate()[0]


def test_two_hosts_do_what_one_process_does(build, network, here):
    noise = np.random.default_rng(0).standard_normal((16, 14, 18))
    np.save("scan.npy", ndimage.gaussian_filter(noise, 1.5, mode="wrap") > 0.02)
    Path("own").mkdir()
    for seed, folder in enumerate(("own", ".")):
        hpcmedia.construct(CASES["SMALL"] | {"seed": seed}, f"{folder}/m.h5")
        Path(folder, "small.py").write_text(KERNEL)
    network.hide("own")
    network.hosts["south"].shell("mv m.h5 small.py own")
    status, output = on(network, build).run("work", 2, program=[SCRIPT])
    assert status == 0, output
    north, south = (json.loads(Path(f"{name}.json").read_text()) for name in network.hosts)

    for name, case in CASES["MEDIA"].items():
        hpcmedia.construct(case | CASES["ONE_REPLICA"], "alone.h5", force=True, threads=1)
        for threads in (1, 2):
            support.assert_same_run("alone.h5", f"{name}{threads}.h5")
    for case, name, count in (("SMALL", "m", 5), ("TWIN", "twin", 2)):
        for seed in range(1, count + 1):
            hpcmedia.construct(CASES[case] | {"seed": seed}, "alone.h5", force=True)
            support.assert_same_run("alone.h5", f"{name}_{seed}.h5")
    assert south["numbers"] == [1, 2, 3]
    assert (len(north["measured"]), south["measured"]) == (2, [])

    alone = hpcmedia.solve("scan.npy", "alone.vti", axis="z", tol=1e-6)
    for key in ("tortuosity", "permeability"):
        assert south["solution"][key]["z"] == pytest.approx(alone[key]["z"], rel=1e-5)
    fields = read_fields(Path("fields.vti"))
    for name, values in read_fields(Path("alone.vti")).items():
        np.testing.assert_allclose(fields[name], values, atol=1e-2 * np.nanmax(np.abs(values)))

    assert south["shared"] == hpcmedia.analyze(["debye1.h5", "m_1.h5"], **CASES["WAVE"])
    assert south["unshared"] == hpcmedia.analyze(["scan.npy", "own/m.h5"])
    assert (len(north["analyzed"]), len(south["analyzed"])) == (3, 1)
    alone = hpcmedia.solve("own/m.h5", axis="z", property="diffusion", tol=1e-6)["tortuosity"]
    assert south["own solution"]["tortuosity"]["z"] == pytest.approx(alone["z"], rel=1e-5)

    assert north["refusals"] == south["refusals"]
    assert all("on south (rank 0 is on north)" in each for each in north["refusals"])
    assert south["own files"] == ["__pycache__", "m.h5", "small.py"]
    assert set(north["own files"]) == {*south["own files"], "new.h5", "fields.vti"}
    assert ["on south" in each for each in north["warnings"]] == [True] * 6
    support.assert_same_run("debye1.h5", "own/new.h5")
    for key in ("tortuosity", "permeability"):
        assert south["own fields"][key]["z"] == pytest.approx(south["solution"][key]["z"], rel=1e-5)
    assert not list(here.glob("n_*"))

    assert (north["kernels"], south["kernels"]) == (1, 1)
    assert north["doctor"]["ranks per host"] == "1 on north, 1 on south"
    assert "intact" in north["doctor"]["messages"]
    assert not any("UDP" in line for line in north["doctor"]["advice"])


@pytest.mark.mpio
def test_a_signal_ends_a_run_whose_link_is_cut(parallel, network, command):
    both, line = on(network, parallel), f"{ENDLESS} --replicas 1 -o out.h5"
    process = both.start(f"{line} --rounds 100000", 2, env=impatient(both, 0.2))
    support.wait_until(Path("out.h5.checkpoint.previous").exists, "two checkpoints")
    network.cut()
    process.send_signal(signal.SIGUSR1)
    output = ending(network, process)
    assert f"stopped by SIGUSR1 without waiting for the other ranks, because {LOST}" in output
    line += f" --rounds {len(hpcmedia.load('out.h5.checkpoint').history.error) + 2}"
    status, output = command(line)
    assert (status, "resuming from" in output) == (3, True), output
    command(line.replace("out.h5", "alone.h5"))
    support.assert_same_run("alone.h5", "out.h5")


def test_a_sample_is_taken_up_when_its_lost_rank_has_ended(wheel, network, command):
    both, line = on(network, wheel), f"{ENDLESS} --samples 2 -o m_{{seed}}.h5"
    process = both.start(f"{line} --rounds 100000", 2, env=impatient(both, 0.3))
    support.wait_until(lambda: len(list(Path().glob("*.previous"))) == 2, "two samples at work")
    network.cut()
    (lost,) = network.ranks("south")
    # However slowly this test runs, the rank must still hold its lock when the repeat begins.
    frozen = [lost, *lost.children()]
    for each in frozen:
        each.suspend()
    process.send_signal(signal.SIGTERM)
    support.wait_until(lambda: not network.ranks("north"), "rank 0 to end", 0.1, 60)
    status, output = command(f"{line} --seed 2 --samples 1 --rounds 1 --walltime 0.5")
    assert (status, "m_2.h5: another run is writing it on south" in output) == (75, True), output
    for each in frozen:
        each.resume()
    status, output = command(f"{line} --rounds 1")
    assert (status, "m_2.h5: resuming from" in output) == (3, True), output
    assert LOST in ending(network, process)


@pytest.mark.mpio
def test_a_long_round_is_waited_for_and_parallel_hdf5_is_not(parallel, network):
    both = on(network, parallel)
    process = both.start("slow_then_blocked", 2, program=[SCRIPT], env=impatient(both, 0.25))
    support.wait_until(lambda: len(list(Path().glob("ready?"))) == 2, "the long round", timeout=60)
    network.cut()
    Path("cut").touch()
    assert ending(network, process, ["north"]).count(LOST) == 1


@pytest.mark.mpio
def test_a_signal_holds_in_the_finalisation_of_mpi(parallel, network):
    both = on(network, parallel)
    status, output = both.run("blocked_at_the_end", 2, program=[SCRIPT], env=impatient(both, 0.1))
    assert (status != 0, "stopped by SIGTERM without" in output) == (True, True), output
