"""`solve` stopped, killed, repeated and short of disk."""

import contextlib
import gc
import json
import resource
import shutil
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import support
from scipy import ndimage

import hpcmedia
from hpcmedia.io.runs.lock import locked
from hpcmedia.run import progress
from hpcmedia.transport.solvers.conduction import Conduction
from hpcmedia.transport.solvers.stokes import Stokes

pytestmark = pytest.mark.slow

ONE_STEP = {"walltime": 1e-9}


@pytest.fixture
def rock(here):
    field = np.random.default_rng(2).standard_normal((8, 12, 10))
    medium = (ndimage.gaussian_filter(field, 1, mode="wrap") > 0.02).astype(np.uint8)
    np.save("rock.npy", medium)
    return medium


@pytest.fixture
def solves(monkeypatch):
    """A list that grows with every direction that is begun anew."""
    begun = []
    for kind in (Conduction, Stokes):

        def solve(self, axis, stopping, start=None, original=kind.solve):
            begun.extend([axis] * (start is None))
            return original(self, axis, stopping, start)

        monkeypatch.setattr(kind, "solve", solve)
    return begun


@pytest.fixture
def during(monkeypatch):
    """Has something happen once, as the progress of a direction is first shown."""

    def arrange(task, action):
        pending = [action]
        monkeypatch.setattr(
            progress.Convergence,
            "__call__",
            lambda _, shown, error: shown == task and pending and pending.pop()(),
        )

    return arrange


def printed_json(output):
    return json.loads(next(line for line in output.splitlines() if line.startswith("{")))


def stopped(*arguments, **options):
    with pytest.raises(hpcmedia.Stopped) as stop:
        hpcmedia.solve(*arguments, **options)
    return stop.value.solution


def files():
    return sorted(path.name for path in Path().iterdir() if path.name != "rock.npy")


@pytest.mark.parametrize("periodic", [True, False])
def test_a_solve_that_stops_at_every_step_ends_as_if_it_never_had(rock, solves, periodic):
    options = {"periodic": periodic, "conductivity": (3, 0.1), "fields": True, "threads": 1}
    options |= {"property": "flow", "tol": 0.02}
    expected, legs = hpcmedia.solve(rock, **options), []
    solves.clear()
    while not Path("out.vti").exists():
        try:
            solution = hpcmedia.solve(rock, "out.vti", **ONE_STEP, **options)
        except hpcmedia.Stopped as stop:
            legs.append(stop.solution)
    assert (len(solves), files()) == (6, ["out.vti"])
    assert len(legs) > 20
    fields, expected_fields = solution.pop("fields"), expected.pop("fields")
    assert solution == expected
    assert list(fields) == list(expected_fields)
    for name, values in fields.items():
        np.testing.assert_array_equal(values, expected_fields[name])
    for so_far in legs:
        assert not so_far["converged"]
        for name in ("permeability", "conductivity"):
            assert all(so_far[name][axis] in (None, expected[name][axis]) for axis in "xyz")
            assert so_far[f"{name}_tensor"] in (None, expected[f"{name}_tensor"])
    assert legs[-1]["permeability"] == expected["permeability"]


@pytest.mark.parametrize("box", [{"periodic": True}, {"periodic": False}, {"sides": "mirror"}])
def test_checkpoints_keep_the_smooth_values_and_the_warnings_for_any_labels_and_voxels(rock, box):
    np.save("labels.npy", rock * (1 + (np.arange(10) > 4)))
    options = {"pore": 0, "conductivity": "0=1,1=0,2=30", "voxel_size": "1um,3um,2um", "tol": 0.05}
    expected = hpcmedia.solve("labels.npy", **options, **box)
    with pytest.raises(hpcmedia.Stopped):
        hpcmedia.solve("labels.npy", "out.vti", **ONE_STEP, **options, **box)
    with pytest.raises(hpcmedia.InputError, match="its voxels have other proportions"):
        hpcmedia.solve("labels.npy", "out.vti", **options | {"voxel_size": "1um"}, **box)
    while not Path("out.vti").exists():
        with contextlib.suppress(hpcmedia.Stopped):
            solution = hpcmedia.solve("labels.npy", "out.vti", **ONE_STEP, **options, **box)
    assert solution == expected == hpcmedia.solve("labels.npy", "out.vti", **options, **box)
    assert solution["smooth"]["conductivity"]["x"] > solution["conductivity"]["x"]
    assert ("side walls lower" in str(solution["notes"])) == (box == {"periodic": False})


def test_a_closed_direction_does_not_upset_the_tensor(rock):
    rock[:, 3] = 1
    while not Path("out.vti").exists():
        with contextlib.suppress(hpcmedia.Stopped):
            solution = hpcmedia.solve(rock, "out.vti", property="diffusion", **ONE_STEP)
    assert solution == hpcmedia.solve(rock, property="diffusion")
    assert solution["diffusivity"]["y"] == 0 != solution["diffusivity_tensor"][0][2]


@pytest.mark.parametrize("name", ["SIGUSR1", "SIGTERM", "SIGINT", "SIGHUP"])
@pytest.mark.parametrize(("output", "exit_status"), [("-o out.vti", 75), ("", 130)])
def test_a_signal_prints_the_numbers_so_far(command, rock, during, name, output, exit_status):
    expected = hpcmedia.solve("rock.npy")
    during("permeability along y", lambda: signal.raise_signal(signal.Signals[name]))
    status, printed = command(f"solve rock.npy --json {output}")
    solution = printed_json(printed)
    assert (status, solution["converged"]) == (exit_status, False)
    assert f"stopped by {name}" in printed
    assert solution["tortuosity"] == expected["tortuosity"]
    assert solution["permeability"] == expected["permeability"] | {"y": None, "z": None}
    if output:
        status, printed = command(f"solve rock.npy --json {output}")
        assert (status, printed_json(printed)) == (0, expected)
    assert files() == output.split()[1:]


def test_the_report_tells_what_is_not_yet_solved_from_what_is_infinite(command, rock, during):
    rock[..., 3] = 1
    np.save("rock.npy", rock)
    during("diffusivity along z", lambda: signal.raise_signal(signal.SIGUSR1))
    lines = [" ".join(line.split()) for line in command("solve rock.npy")[1].splitlines()]
    tortuosity = hpcmedia.solve("rock.npy")["tortuosity"]["y"]
    assert f"tortuosity factor ∞ {tortuosity:.4g} not yet" in lines
    assert "note: the permeability is not yet solved along x, y and z" in lines


def test_ctrl_c_without_an_output_is_still_a_keyboard_interrupt(rock, during, request):
    # A shell starts its background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    during("diffusivity along y", lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt) as stop:
        hpcmedia.solve(rock)
    assert stop.value.solution["diffusivity"]["x"] == hpcmedia.solve(rock)["diffusivity"]["x"]


def test_a_finished_command_is_not_solved_again(command, rock, solves):
    line = "solve rock.npy --periodic --json -o out.vti --voxel-size 1um"
    first, content = printed_json(command(line)[1]), Path("out.vti").read_bytes()
    status, output = command(line)
    assert (status, printed_json(output), len(solves)) == (0, first, 6)
    assert f"{first['permeability']['y']:.6g} along y" in command("info out.vti")[1]
    assert "fields of a finished" in command("resume out.vti")[1]
    for flags, cause in [("--tol 0.01", "--tol is 0.001"), ("--voxel-size 2um", "--voxel-size")]:
        status, output = command(f"{line} {flags}")
        assert (status, cause in output, "--force" in output) == (2, True, True)
    assert Path("out.vti").read_bytes() == content
    Path("out.vti").write_bytes(content[:-100])
    assert command(line)[0] == 2
    assert (command(f"{line} --force")[0], len(solves), files()) == (0, 12, ["out.vti"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--phase 0", "other voxels"),
        ("--crop 1:,:,:", "is 8 × 12 × 10, not 7 × 12 × 10"),
        ("--periodic", "is not periodic"),
        ("--property flow", "diffusivity,permeability, not permeability"),
        ("--axis y", "--axis is the default, not y"),
        ("--conductivity 1,2", "--conductivity"),
        ("--tol 0.01", "--tol is 0.001, not 0.01"),
    ],
)
def test_another_runs_checkpoint_is_refused_unless_forced(command, rock, flags, cause):
    stopped("rock.npy", "out.vti", **ONE_STEP)
    before = {name: Path(name).read_bytes() for name in files()}
    status, output = command(f"solve rock.npy -o out.vti {flags}")
    assert (status, cause in output) == (2, True), output
    assert {name: Path(name).read_bytes() for name in files()} == before
    forced = printed_json(command(f"solve rock.npy -o out.vti {flags} --force --json")[1])
    assert forced == printed_json(command(f"solve rock.npy {flags} --json")[1])


def test_force_replaces_a_file_only_at_the_end_and_keeps_its_own_checkpoint(rock, solves):
    Path("out.vti").write_text("mine")
    stopped(rock, "out.vti", force=True, **ONE_STEP)
    with pytest.raises(hpcmedia.InputError, match="exists"):
        hpcmedia.solve(rock, "out.vti")
    assert Path("out.vti").read_text() == "mine"
    assert hpcmedia.solve(rock, "out.vti", force=True)["converged"]
    assert len(solves) == 6


def test_damaged_files(command, rock, during):
    line = "solve rock.npy --periodic --json -o out.vti"
    during("permeability along y", lambda: signal.raise_signal(signal.SIGUSR1))
    assert command(line)[0] == 75
    sound = {name: Path(name).read_bytes() for name in files()}

    def spoiled(*names):
        for name, content in sound.items():
            at = len(content) // 2
            flipped = bytes([content[at] ^ (name.removeprefix("out.vti.") in names)])
            Path(name).write_bytes(content[:at] + flipped + content[at + 1 :])
        return command(line)

    for names in (["checkpoint.fields"], ["checkpoint", "checkpoint.previous"]):
        status, output = spoiled(*names)
        assert (status, "damaged" in output, "--force" in output) == (2, True, True)
    status, output = spoiled("checkpoint")
    assert (status, "falling back" in output) == (0, True)
    assert printed_json(output) == hpcmedia.solve("rock.npy", periodic=True)


def test_what_other_commands_say_of_the_checkpoint(command, rock, during):
    during("diffusivity along y", lambda: signal.raise_signal(signal.SIGUSR1))
    value = stopped(rock, "out.vti")["diffusivity"]["x"]
    for name in ("out.vti", "out.vti.checkpoint"):
        status, output = command(f"info {name}")
        assert (status, f"{value:.6g} along x" in output) == (0, True)
        assert "step 1 of the diffusivity along y" in output
    for line in ("resume out.vti", "analyze out.vti.checkpoint", "solve out.vti.checkpoint"):
        status, output = command(line)
        assert (status, "repeating the solve command" in output) == (2, True), output
    with pytest.raises(hpcmedia.InputError, match="holds no medium"):
        hpcmedia.load("out.vti.checkpoint")


@pytest.mark.parametrize("periodic", [True, False])
def test_finished_directions_take_no_memory_from_later_ones(here, monkeypatch, periodic):
    """The command seldom collects garbage, so here it is never collected."""
    medium, held = np.random.default_rng(0).random((24, 26, 28)) < 0.3, {}
    hpcmedia.solve(medium, "first.vti", periodic=periodic, property="flow", tol=0.5)

    def note(_, task, error):
        held[task] = max(held.get(task, 0), tracemalloc.get_traced_memory()[0])

    monkeypatch.setattr(progress.Convergence, "__call__", note)
    gc.disable()
    tracemalloc.start()
    try:
        hpcmedia.solve(medium, "out.vti", periodic=periodic, property="flow", tol=0.1, threads=1)
    finally:
        tracemalloc.stop()
        gc.enable()
    assert len(held) == 3
    assert max(held.values()) - min(held.values()) < 8 * medium.size


def test_a_second_run_is_kept_off_the_output(rock):
    with locked(Path("out.vti"), print), pytest.raises(hpcmedia.InputError, match="another run"):
        hpcmedia.solve(rock, "out.vti")


@pytest.mark.parametrize(("room", "solved_again"), [(100, 6), (60_000, 3)])
def test_a_full_disk_loses_no_number(rock, solves, room, solved_again):
    expected, limits = hpcmedia.solve(rock, fields=True), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(hpcmedia.InputError, match=r"cannot write out\.vti") as error:
            hpcmedia.solve(rock, "out.vti")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    fields = expected.pop("fields")
    assert error.value.solution == expected
    assert "out.vti" not in files()
    solves.clear()
    for name, values in hpcmedia.solve(rock, "out.vti", fields=True)["fields"].items():
        np.testing.assert_array_equal(values, fields.pop(name))
    assert (fields, len(solves)) == ({}, solved_again)


def test_the_command_prints_the_numbers_when_it_cannot_write(command, rock, during, here):
    (here / "gone").mkdir()
    during("diffusivity along z", lambda: shutil.rmtree("gone"))
    status, output = command("solve rock.npy --json -o gone/out.vti")
    assert (status, "error: cannot write gone/out.vti" in output) == (2, True)
    assert printed_json(output) == hpcmedia.solve("rock.npy")


@pytest.mark.mpi
def test_ranks_are_killed_and_one_process_goes_on(wheel, command, rock):
    line = "solve rock.npy --periodic --json --tol 1e-10 --checkpoint-every 0 -o out.vti"
    process = wheel.start(line, 2)
    try:
        # The fields of the fifth direction follow a checkpoint that has the flow along x.
        fields = Path("out.vti.checkpoint.fields")
        support.wait_until(fields.exists, "the run")
        support.wait_until(lambda: fields.stat().st_size > 8192 + 70 * rock.size, "the flow")
    finally:
        support.kill(process)
    support.finish(process)
    status, output = command(line)
    assert (status, "resuming from" in output, files()) == (0, True, ["out.vti"])
    solution, expected = printed_json(output), hpcmedia.solve(rock, tol=1e-10)
    for name in ("diffusivity_tensor", "permeability_tensor"):
        np.testing.assert_allclose(solution[name], expected[name], atol=1e-8)
