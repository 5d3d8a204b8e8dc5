"""`solve` of several files: their mean, their table, failures, and going on after a stop."""

import csv
import itertools
import json
import math
import re
import signal
import statistics
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest
import support
from scipy import ndimage

import hpcmedia
from hpcmedia import HpcmediaWarning, InputError
from hpcmedia.analysis import solution_notes
from hpcmedia.analysis.analysis_tree import standard_error
from hpcmedia.analysis.solution_mean import failures, mean_solution
from hpcmedia.records.solved import Solved
from hpcmedia.run import progress
from hpcmedia.transport.solvers.conduction import Conduction

FILES = ["a.npy", "b.npy", "c.npy"]
DIFFUSION = {"property": "diffusion"}


def rock(seed, shape=(8, 12, 10)):
    field = np.random.default_rng(seed).standard_normal(shape)
    field = ndimage.gaussian_filter(field, 1, mode="wrap")
    return (field > np.quantile(field, 0.65)).astype(np.uint8)


def slit(width):
    medium = np.ones((4, 20, 4), np.uint8)
    medium[:, :width] = 0
    return medium


def table(path="k.csv"):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def rocks(here):
    for seed, name in enumerate(FILES):
        np.save(name, rock(seed))


@pytest.fixture
def solves(monkeypatch):
    """A list that grows with every direction of diffusion that is begun anew."""
    begun = []

    def solve(self, axis, stopping, start=None, original=Conduction.solve):
        begun.extend([axis] * (start is None))
        return original(self, axis, stopping, start)

    monkeypatch.setattr(Conduction, "solve", solve)
    return begun


def test_the_mean_and_its_error_are_those_of_the_separate_solves():
    options = {"periodic": True, "voxel_size": "2um", "conductivity": (1, 0.1)}
    alone = [hpcmedia.solve(name, **options) for name in FILES]
    mean = hpcmedia.solve(FILES, **options)
    assert mean["samples"] == alone
    assert hpcmedia.solve(FILES[:1], **options) == alone[0]
    assert (alone[0].keys() <= mean.keys(), mean["converged"], mean["left_out"]) == (True, True, [])
    errors = mean["standard_error"] | {"physical": mean["physical"]["standard_error"]}
    for get in (
        lambda tree: tree["porosity"],
        lambda tree: tree["tortuosity"]["y"],
        lambda tree: tree["smooth"]["tortuosity"]["z"],
        lambda tree: tree["smooth"]["conductivity"]["x"],
        lambda tree: tree["permeability_tensor"][0][1],
        lambda tree: tree["physical"]["permeability_darcy"]["x"],
    ):
        values = list(map(get, alone))
        assert get(mean) == pytest.approx(statistics.fmean(values), rel=1e-12)
        assert get(errors) == pytest.approx(statistics.stdev(values) / math.sqrt(3), rel=1e-9)
    assert mean["error"]["permeability"]["x"] == max(s["error"]["permeability"]["x"] for s in alone)
    assert json.loads(json.dumps(mean, allow_nan=False)) == mean
    assert f"{mean['tortuosity']['y']:.4g} ± {errors['tortuosity']['y']:.2g}" in str(mean)


def test_a_closed_sample_counts_as_zero_and_its_tortuosity_as_infinite():
    mean = hpcmedia.solve([slit(10), slit(16), slit(8).transpose(0, 2, 1)], **DIFFUSION)
    assert mean["diffusivity"] == pytest.approx({"x": 1.3 / 3, "y": 0.4 / 3, "z": 1.7 / 3})
    for tree in (mean, mean["smooth"]):
        assert tree["tortuosity"] == {"x": None, "y": None, "z": pytest.approx(1)}
    assert any("along x, the pores do not percolate in sample 3;" in n for n in mean["notes"])
    assert [row["tortuosity.x"] for row in mean.rows()] == pytest.approx([1, 1, math.inf])


def test_unlike_samples_keep_their_numbers_and_have_only_the_means_that_make_sense():
    for name, size in (("fine.vti", "1um"), ("coarse.vti", "3um")):
        hpcmedia.export(slit(16), name, voxel_size=size)
    with pytest.warns(HpcmediaWarning, match="differ in their voxel size"):
        mean = hpcmedia.solve(["fine.vti", "coarse.vti"], axis="x", periodic=True)
    assert (mean["permeability"]["x"], mean["voxel_size"]) == (None, None)
    assert mean["physical"]["permeability"]["x"] / 1e-12 == pytest.approx(17.2 * 5, rel=2e-3)
    assert mean["tortuosity"]["x"] == pytest.approx(1)
    assert f"{mean['physical']['permeability']['x']:.4g} ±" in str(mean)
    with pytest.warns(HpcmediaWarning, match="no common mean"):
        mean = hpcmedia.solve([slit(16), slit(10)[0]], **DIFFUSION)
    assert mean["diffusivity"]["x"] is None
    assert [row["diffusivity.x"] for row in mean.rows()] == pytest.approx([0.8, 0.5])
    assert "sample 2" in str(mean)


def test_a_warning_of_many_files_is_given_once():
    with pytest.warns(HpcmediaWarning) as caught:
        mean = hpcmedia.solve(FILES, property="flow")
    own = [note for each in mean["samples"] for note in each["notes"] if "side walls" in note]
    (given,) = (str(each.message) for each in caught if "side walls" in str(each.message))
    assert len(set(own)) > 1
    assert given.startswith("in a.npy, and likewise in b.npy and c.npy: ")
    costs = sorted(100 * max(filter(None, each["side_cost"].values())) for each in mean["samples"])
    ends = re.search(r"by up to about (\d+) to (\d+) %", given).groups()
    assert list(map(int, ends)) == [round(costs[0]), round(costs[-1])]


def test_files_that_fail_alike_show_the_range_of_their_figures():
    needs = {"a.npy": 9, "b.npy": 30, "c.npy": 12}
    left_out = [{"source": name, "error": f"{name} needs {n} GB"} for name, n in needs.items()]
    (note,) = failures(left_out)
    assert note.text == "a.npy, b.npy and c.npy failed alike: a.npy needs 9 to 30 GB"


def test_an_analysis_of_many_files_keeps_the_figure_of_each():
    media = [np.ones((20, 20, 20), np.uint8) for _ in range(2)]
    for medium, cavity in zip(media, (5, 15), strict=True):
        medium[:, :2, :2], medium[2 : 2 + cavity, 8:12, 8:12] = 0, 0
    notes = " ".join(hpcmedia.analyze(media)["notes"])
    assert re.findall(r"(\d+)% of the pore space is closed", notes) == ["50", "75"]


def test_a_file_that_fails_is_named_and_is_all_that_a_repetition_solves(command, solves):
    Path("b.npy").write_bytes(b"spoiled")
    line = "solve a.npy b.npy c.npy --property diffusion --csv k.csv"
    status, output = command(line)
    assert (status, "b.npy failed: " in output, "mean of 2 samples" in output) == (2, True, True)
    rows = table()
    assert [(row["source"], bool(row["failure"]), bool(row["tortuosity.x"])) for row in rows] == [
        ("a.npy", False, True),
        ("b.npy", True, False),
        ("c.npy", False, True),
    ]
    np.save("b.npy", rock(1))
    solves.clear()
    assert (command(line)[0], len(solves)) == (0, 3)
    alone = [hpcmedia.solve(name, **DIFFUSION)["smooth"]["tortuosity"]["x"] for name in FILES]
    assert [float(row["smooth.tortuosity.x"]) for row in table()] == alone
    assert sorted(path.name for path in Path().iterdir()) == [*FILES, "k.csv"]


def test_a_file_that_has_changed_since_the_checkpoint_is_solved_again():
    hpcmedia.solve([*FILES, "missing.npy"], csv="k.csv", **DIFFUSION)
    np.save("a.npy", rock(7))
    again = hpcmedia.solve(FILES, csv="k.csv", **DIFFUSION)
    assert again == hpcmedia.solve(FILES, **DIFFUSION)


@pytest.mark.parametrize("keeping", [{"csv": "k.csv"}, {"output": "{name}.vti", "force": True}])
def test_one_step_at_a_time_ends_with_the_same_numbers(keeping, solves):
    options = DIFFUSION | {"axis": "x"}
    expected, counts = hpcmedia.solve(FILES, **options), []
    solves.clear()
    for _ in range(60):
        try:
            found = hpcmedia.solve(FILES, walltime=1e-9, **options, **keeping)
            break
        except hpcmedia.Stopped as stop:
            counts.append(len(stop.solution["samples"]))
            assert not stop.solution["converged"]
            assert (len(stop.solution.rows()), "not yet" in str(stop.solution)) == (3, True)
    assert (found, len(solves)) == (expected, 3)
    assert (counts == sorted(counts), counts[-1]) == (True, 2)


@pytest.mark.parametrize(("flags", "expected"), [("", 130), ("--csv k.csv", 75)])
def test_a_signal_loses_no_number(command, monkeypatch, solves, flags, expected):
    def show(*_):
        if len(solves) == 5:
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(progress.Convergence, "__call__", show)
    status, output = command(f"solve a.npy b.npy c.npy --property diffusion {flags}")
    assert (status, "by SIGTERM with 1 of 3 files solved" in output) == (expected, True)
    monkeypatch.setattr(progress.Convergence, "__call__", lambda *_: None)
    for name in FILES[:2]:
        assert f"{hpcmedia.solve(name, **DIFFUSION)['smooth']['tortuosity']['x']:.4g}" in output
    if flags:
        assert [bool(row["tortuosity.x"]) for row in table()] == [True, True, False]


def test_one_file_gives_one_row(command):
    status, output = command("solve a.npy --axis z --property flow --csv k.csv")
    assert output.startswith(command("solve a.npy --axis z --property flow")[1][:200])
    (row,) = table()
    expected = hpcmedia.solve("a.npy", axis="z", property="flow")["permeability"]["z"]
    assert (status, float(row["permeability.z"]), "permeability.x" in row) == (0, expected, False)


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        (FILES, {"output": "f.vti"}, "put {name} in the output"),
        (["a.npy", "./a.npy"], {"output": "{name}.vti"}, "would both write a.vti"),
        (FILES[1:], {"csv": "a.npy"}, "is no table"),
        (FILES, {"csv": "nowhere/k.csv"}, "does not exist"),
        (["x.npy", "y.npy"], {}, r"(?s)none of the 2 files.*x\.npy.*y\.npy"),
        ([], {}, "give something"),
    ],
)
def test_what_cannot_work_is_refused_before_any_solve(solves, sources, options, message):
    with pytest.raises(InputError, match=message):
        hpcmedia.solve(sources, **options)
    assert (solves, sorted(path.name for path in Path().iterdir())) == ([], FILES)


@pytest.mark.mpi
def test_ranks_share_the_files(build):
    program = [str(Path(__file__).with_name("many_on_ranks.py"))]
    status, output = support.finish(build.start("", 3, program))
    assert (status, output.split()[-1]) == (0, "done"), output


@pytest.mark.filterwarnings("ignore::hpcmedia.HpcmediaWarning")
@pytest.mark.parametrize(
    ("given", "pores"),
    [
        ({170: 8, 0: 0, 85: 2}, {}),
        ({170: 8, 0: 0, 85: 2}, {"pore": 0}),
        ({170: 8, 0: 1, 85: 2}, {"phase": (85, 170)}),
        ({0: 1, 85: 2}, {}),
    ],
)
def test_a_crop_that_lacks_labels_is_read_as_its_scan_would_be(given, pores):
    layers = [own for n in (1, 2, 3) for own in itertools.combinations(sorted(given), n)]
    crops = [np.broadcast_to(np.repeat(own, 12 // len(own)), (4, 4, 12)) for own in layers]
    mean = hpcmedia.solve(crops, axis="z", conductivity=given, periodic=False, **pores)
    assert not mean["left_out"]
    assert mean["phase_conductivities"] == {str(label): given[label] for label in given}
    assert mean["conductivities"] == [given[label] for label in sorted(given)]
    parallel = [np.mean([given[label] for label in own]) for own in layers]
    assert [row["conductivity.z"] for row in mean.rows()] == pytest.approx(parallel, rel=1e-3)
    # Of two labels among three, neither may be guessed to be the pores.
    has_pores = pores or len(given) == 2
    porosities = [own.count(0) / len(own) if has_pores else None for own in layers]
    assert [each["porosity"] for each in mean["samples"]] == pytest.approx(porosities)
    assert str(mean).count("sample ") >= len(crops)


@pytest.mark.filterwarnings("ignore::hpcmedia.HpcmediaWarning")
def test_any_iterable_gives_several_sources(here):
    for solid in (1, 3):
        np.save(f"slit{solid}.npy", np.broadcast_to(np.arange(8) < solid, (4, 4, 8)))
    solution = hpcmedia.solve(here.glob("slit?.npy"), axis="z", property="diffusion")
    assert solution["diffusivity"]["z"] == pytest.approx((7 / 8 + 5 / 8) / 2)
    assert hpcmedia.analyze(map(np.load, {"slit1.npy", "slit3.npy"}))["phi"] == 0.25
    with pytest.raises(hpcmedia.InputError, match="give something to solve"):
        hpcmedia.solve(here.glob("none*.npy"))


@pytest.mark.parametrize("mine", ["day,mass\n1,2\n", "source,porosity\nquarry,0.2\n", "\nnotes\n"])
def test_only_our_own_table_is_replaced_without_force(command, mine):
    Path("k.csv").write_text(mine)
    line = "solve a.npy --property diffusion --axis z --csv"
    status, output = command(f"{line} k.csv")
    assert (status, "--force" in output, Path("k.csv").read_text()) == (2, True, mine)
    assert [command(f"{line} {end}")[0] for end in ("k.csv --force", "k.csv")] == [0, 0]
    assert (len(table()), command(f"{line} b.npy --force")[0]) == (1, 2)


def test_equal_porosities_have_no_standard_error():
    media = [rock(seed, (7, 9, 11)) for seed in range(7)]
    assert np.std([1 - each.mean() for each in media]) < 1e-15
    for count in (3, 5, 6, 7):
        assert (
            hpcmedia.solve(media[:count], axis="z", **DIFFUSION)["standard_error"]["porosity"] == 0
        )
    assert hpcmedia.analyze(media)["standard_error"]["phi"] == 0
    assert standard_error([0.1] * 3) == 0 < np.std([0.1] * 3)
    assert standard_error([1e-20, 3e-20]) == pytest.approx(1e-20, rel=1e-9, abs=0)


def test_of_two_doubts_of_the_smooth_values_a_mean_keeps_the_graver():
    def notes(*grid_errors):
        samples = []
        for name, error in zip(FILES, grid_errors, strict=False):
            own = hpcmedia.solve(name, axis="z", **DIFFUSION)
            found = SimpleNamespace(value=1, grid_error=error)
            own["notes"] = list(
                solution_notes._grid_errors("diffusivity", Solved({0: found}), "zyx", "finer")
            )
            samples.append(own)
        return " ".join(mean_solution(samples, [])["notes"])

    with patch.object(solution_notes, "voxel_error", return_value=0.3):
        mild, both = notes(0.07, 0.07), notes(0.07, 0.2)
    assert "5 to 10 %" in mild and "5 to 10 %" not in both
    assert "except where resolution" in both and "except" not in mild
    assert "in a.npy: the voxels' stepped walls" in both and "in b.npy: resolution limits" in both
