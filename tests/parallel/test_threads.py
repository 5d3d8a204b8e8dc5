"""The threads of one rank, and how many there are."""

import json
import os
import threading

import numpy as np
import pytest
import support

import hpcmedia
from hpcmedia.parallel import cores, threads
from hpcmedia.parallel.world import World


def test_items_run_side_by_side_and_answer_in_order():
    meeting = threading.Barrier(3, timeout=60)

    def work(item):
        meeting.wait()
        return item * item, threads.count(), threads.each(abs, [-item])

    with threads.using(3):
        assert threads.each(work, range(6)) == [(n * n, 1, [n]) for n in range(6)]
        assert threads.count() == 3
    assert threads.count() == 1


def test_few_items_share_the_spare_threads():
    meeting = threading.Barrier(4, timeout=60)
    with threads.using(5):
        turns = threads.each(lambda _: threads.each(lambda _: meeting.wait(), "ab"), "ab")
    assert sorted(turns[0] + turns[1]) == [0, 1, 2, 3]


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_any_thread_reaches_the_caller(in_caller):
    meeting = threading.Barrier(2, timeout=60)

    def work(_):
        meeting.wait()
        if (threading.current_thread() is threading.main_thread()) == in_caller:
            raise MemoryError

    with threads.using(2), pytest.raises(MemoryError):
        threads.each(work, range(2))


def test_the_callers_threads_and_cores_are_left_as_they_were():
    before = threading.active_count(), threads.affinity()
    with threads.using(len(before[1])):
        threads.each(np.sort, np.ones((20, 10**5)))
    assert (threading.active_count(), threads.affinity()) == before


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 12),
        ({"OMP_NUM_THREADS": "3"}, 3),
        ({"OMP_NUM_THREADS": "4,2"}, 4),
        ({"OMP_NUM_THREADS": "64"}, 12),
        ({"OMP_NUM_THREADS": "", "SLURM_CPUS_PER_TASK": "0"}, 12),
        ({"OMP_NUM_THREADS": "8", "SLURM_CPUS_PER_TASK": "5"}, 5),
        ({"MPI_LOCALNRANKS": "5"}, 2),
        ({"OMPI_COMM_WORLD_LOCAL_SIZE": "50"}, 1),
    ],
)
def test_the_environment_limits_the_share(monkeypatch, variables, expected):
    monkeypatch.setattr(os, "environ", variables)
    monkeypatch.setattr(threads, "affinity", lambda process=0: set(range(12)))
    monkeypatch.setattr(cores, "folders_of", lambda controller: [])
    assert cores.share(World()) == expected


def test_ranks_divide_the_cores_that_they_have_in_common():
    sockets = set(range(6)), set(range(6, 12))
    assert cores.divided(sockets[0], [sockets[0]] * 2 + [sockets[1]]) == 3
    assert cores.divided(sockets[1], [sockets[0]] * 2 + [sockets[1]]) == 6


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "100000 50000", "job/cpu.max": "800000 100000"}, 2),
        ({"cpu.cfs_quota_us": "50000\n", "cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu.cfs_quota_us": "-1\n", "cpu.cfs_period_us": "100000\n"}, np.inf),
    ],
)
def test_the_tightest_control_group_sets_the_quota(tmp_path, files, expected):
    (tmp_path / "job").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cores.quota([tmp_path / "job", tmp_path]) == expected


def test_the_command_follows_its_affinity_unless_told_otherwise(command):
    line, own = (
        "construct --model debye --a 1 --phi 0.5 --size 8 --tol 1 --force -o m.h5",
        threads.affinity(),
    )
    os.sched_setaffinity(0, {min(own)})
    try:
        assert "1 rank of 1 thread," in command(line)[1]
        assert "1 rank of 3 threads," in command(f"{line} --threads 3")[1]
    finally:
        os.sched_setaffinity(0, own)
    assert command(f"{line} --threads 0") == (
        2,
        "hpcmedia: error: --threads must be at least 1, not 0\n",
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        {"model": "debye", "a": 3, "size": 75, "rounds": 2, "tol": 0},
        {"model": "debye", "a": 3, "size": 56, "match": "modes", "kmax": 2, "rounds": 1},
        {"match": "structure", "size": 56},
        {"size": 56},
    ],
    ids=json.dumps,
)
def test_the_same_medium_on_one_to_three_threads(here, case):
    image = hpcmedia.construct({"model": "debye", "a": 2, "phi": 0.4, "size": 32, "seed": 1}).medium
    case = case | ({"phi": 0.4} if "model" in case else {"target_image": image}) | {"seed": 2}
    for count in (1, 2, 3):
        hpcmedia.construct(case, f"{count}.h5", threads=count)
        support.assert_same_run("1.h5", f"{count}.h5")


@pytest.mark.parametrize(
    ("changes", "replicas"),
    [({"size": 255}, 4), ({}, 1), ({"replicas": 2}, 2), ({"ladder": (1, 2)}, 2)],
)
def test_ranks_share_one_replica_of_a_large_box_by_default(changes, replicas):
    case = {"model": "debye", "a": 10, "phi": 0.5, "size": 256} | changes
    assert hpcmedia.preview(case, ranks=4)["settings"].replicas == replicas
