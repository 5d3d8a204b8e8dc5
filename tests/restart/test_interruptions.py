"""Real processes, stopped and killed, against a run that was left alone."""

import itertools
import random
import signal
import time
from pathlib import Path

import pytest
import support

import hpcmedia

RUN = (
    "construct --model stealthy --a 6 --phi 0.4 --size 32 --seed 4 --start field"
    " --tol 0 --rounds 150"
)
NEWEST, PARTIAL = Path("out.h5.checkpoint"), Path("out.h5.checkpoint.partial")


def position():
    history = hpcmedia.load(NEWEST if NEWEST.exists() else f"{NEWEST}.previous").history
    return len(history.start_error) + len(history.error)


def wait_for_checkpoints(process, count):
    def stamp():
        try:
            return NEWEST.stat().st_mtime_ns
        except FileNotFoundError:
            return None

    for _ in range(count):
        last = stamp()
        support.wait_until(
            lambda last=last: stamp() not in (None, last) or process.poll() is not None,
            "a checkpoint",
            0.001,
        )
    assert process.poll() is None, support.finish(process)


def interrupt(environment, line, ranks, how, chance):
    if how == "walltime":
        status, output = environment.run(f"{line} --walltime 0.001", ranks)
        assert (status, output.count("stopped by the wall time")) == (75, 1), output
        return
    process = environment.start(f"{line} --checkpoint-every 0", ranks)
    wait_for_checkpoints(process, chance.randint(3, 6))
    if isinstance(how, signal.Signals):
        # One rank is enough to stop them all.
        chance.choice(support.ranks_of(process)).send_signal(how)
        status, output = support.finish(process)
        assert (status, output.count(f"stopped by {how.name}")) == (75, 1), output
        return
    if how == "kill in a write":
        ranks_alive = support.ranks_of(process)
        while True:
            support.wait_until(PARTIAL.exists, "a write", 0)
            for rank in ranks_alive:
                rank.suspend()
            time.sleep(0.02)
            if PARTIAL.exists():
                break
            for rank in ranks_alive:
                rank.resume()
    else:
        time.sleep(chance.uniform(0, 0.05))
    support.kill(process)
    process.communicate()
    assert not Path("out.h5").exists()


WAYS = (
    "walltime",
    signal.SIGUSR1,
    "kill",
    signal.SIGTERM,
    "kill in a write",
    signal.SIGINT,
    "walltime",
    "kill",
)


def go_through(environments, replicas, counts, flags="", ways=WAYS):
    line, chance, reached = f"{RUN} --replicas {replicas} {flags}", random.Random(replicas), 0
    environments[0].run(f"{line} -o alone.h5")
    legs = zip(ways, itertools.cycle(environments), itertools.cycle(counts))
    for leg, (how, environment, ranks) in enumerate(legs):
        interrupt(
            environment,
            "resume out.h5" if leg % 3 == 2 else f"{line} -o out.h5",
            ranks,
            how,
            chance,
        )
        assert position() > reached
        reached = position()
    status, output = environments[-1].run(f"{line} -o out.h5", counts[0])
    assert status == 3
    assert ("resuming from round" if ways is WAYS else "resuming from") in output
    support.assert_same_run("alone.h5", "out.h5")
    assert sorted(path.name for path in Path().iterdir()) == ["alone.h5", "out.h5"]
    return output


@pytest.mark.slow
def test_a_serial_run(wheel):
    go_through([wheel], 1, [None])


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("replicas", "counts"), [(1, [2, 3, None]), (2, [2, 4, 1])], ids=["partition", "tempering"]
)
def test_ranks_that_change_between_legs(build, replicas, counts):
    output = go_through([build], replicas, counts)
    assert ("(mpio)" in output) == (build != support.wheel_environment())


@pytest.mark.mpi
@pytest.mark.parametrize("size", ["48x40x7", "150x96"])
def test_a_slab_and_a_2d_medium_survive_kills(wheel, size):
    go_through([wheel], 1, [2, None], f"--size {size} --rounds 20", ["kill", "kill in a write"])


@pytest.mark.mpi
@pytest.mark.mpio
def test_files_cross_between_the_builds(wheel, parallel):
    go_through([parallel, wheel], 3, [2, 2, 3])


@pytest.mark.slow
def test_a_second_run_on_one_output_is_refused_and_info_is_not(wheel):
    line = f"{RUN} --rounds 1000000 -o out.h5"
    process = wheel.start(f"{line} --checkpoint-every 0.05")
    try:
        wait_for_checkpoints(process, 1)
        status, output = wheel.run(f"{line} --force")
        assert status == 2
        assert "another run is writing out.h5" in output
        status, output = wheel.run("info out.h5")
        assert status == 0
        assert "not finished" in output
    finally:
        process.terminate()
    assert support.finish(process)[0] == 75


@pytest.mark.mpi
def test_a_signal_to_the_launcher_reaches_the_ranks(build):
    process = build.start(f"{RUN} --rounds 1000000 -o out.h5 --checkpoint-every 0.05", 2)
    wait_for_checkpoints(process, 1)
    process.send_signal(signal.SIGUSR1)
    assert support.finish(process)[0] == 75
