"""`design` with an output. What it claims is checked by a fresh `solve` or `analyze`."""

import json
import math
import shlex
import signal
from pathlib import Path

import numpy as np
import pytest
import support
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import ndimage

import hpcmedia
from hpcmedia import HpcmediaWarning, InputError, Stopped, design, load, solve
from hpcmedia.models import model_of
from hpcmedia.records.designed import MeasuredValue
from hpcmedia.run.designing.asking import Wish
from hpcmedia.run.designing.boxes import Boxes
from hpcmedia.run.designing.line_search import End, Line, search
from hpcmedia.run.designing.search import DesignSearch

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hpcmedia.HpcmediaWarning")]

DARCY = 9.869233e-13
SMALL = {"model": "debye", "porosity": 0.6, "permeability": 0.35, "size": 20}
SMALL_LINE = "design --model debye --porosity 0.6 --permeability 0.35 --size 20 -o m.h5"


def mean(by_axis):
    return np.mean([value for value in by_axis.values() if value is not None])


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("model", [*support.PAPER_MODELS, "stealthy"])
@pytest.mark.parametrize(("porosity", "wanted"), [(0.25, 0.01), (0.5, 0.12), (0.75, 0.9)])
def test_a_fresh_solve_finds_the_permeability(here, model, porosity, wanted):
    found = design(model, porosity=porosity, permeability=wanted, size=28, output="m.h5")
    fresh = solve("m.h5", property="flow")
    assert fresh["porosity"] == approx(porosity, abs=1e-4)
    assert mean(fresh["permeability"]) == approx(wanted, rel=0.02)
    assert mean(fresh["permeability"]) == approx(found["permeability"]["value"], rel=1e-12)
    assert names(here) == ["m.h5"]


def test_darcy_and_tortuosity_together_and_the_command_that_rebuilds(command):
    line = "design --model debye --porosity 0.5 --permeability 150mD --tortuosity 2.6 --size 32"
    status, text = command(f"{line} --voxel-size 1um -o m.h5")
    assert status == 0
    assert "try 1: " in text and "grid's likely error" in text and "other seeds" in text
    fresh = solve("m.h5")
    assert mean(fresh["physical"]["permeability_darcy"]) == approx(0.15, rel=0.02)
    assert mean(fresh["smooth"]["tortuosity"]) == approx(2.6, rel=0.02)
    along = fresh["physical"]["permeability_darcy"]
    assert f"the mean of {along['x']:.4g} darcy along x, {along['y']:.4g} darcy along y" in text
    assert f"permeability {mean(along):.4g} darcy (" in text
    assert f"smooth tortuosity: {mean(fresh['smooth']['tortuosity']):.4g}," in text
    assert f"it is {mean(fresh['tortuosity']):.4g}\n" in text
    other = command(f"{line.replace('150mD', '0.2D')} --voxel-size 1um -o m.h5")[1]
    assert "--permeability is 0.15 darcy there and 0.2 darcy here" in other
    rebuild = next(each for each in text.splitlines() if each.startswith("hpcmedia construct"))
    assert command(shlex.split(rebuild)[1:])[0] == 0
    support.assert_same_run("m.h5", "m_rebuilt.h5")
    assert load("m_rebuilt.h5").settings.voxel_size == 1e-6


@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("2darcy", 2 * DARCY),
        ("2 D", 2 * DARCY),
        ("150mD", 0.15 * DARCY),
        ("1.5e2 millidarcy", 0.15 * DARCY),
        ("40µD", 4e-5 * DARCY),
        ("1e-12m2", 1e-12),
        ("3", 3e-14),
    ],
)
def test_units_of_permeability(text, area):
    found = design("debye", 0.3, permeability=text, voxel_size="100nm")
    assert found["wanted"] == approx(area / 1e-14)


def test_the_voxel_size_is_chosen_to_resolve_the_throats(here):
    found = design("hyperuniform", porosity=0.75, permeability="2darcy", size=40, output="m.h5")
    fresh = solve("m.h5", property="flow")
    assert mean(fresh["physical"]["permeability_darcy"]) == approx(2, rel=2e-4)
    assert mean(fresh["throat_width"]["permeability"]) > 7
    assert found["permeability"]["grid_error"] == approx(mean(fresh["grid_error"]["permeability"]))
    assert json.loads(json.dumps(found)) == found
    assert np.array_equal(found.result.medium, load("m.h5").medium)


@pytest.mark.parametrize(("size", "axis", "wanted"), [("96x64", "y", 2), ("32x32x16", "z", 1.5)])
def test_one_axis_of_any_box_without_a_file(here, size, axis, wanted):
    found = design("debye", porosity=0.8, permeability=wanted, axis=axis, size=size, solve=True)
    assert found.result.medium.shape == tuple(map(int, size.split("x")))[::-1]
    assert solve(found.result, property="flow")["permeability"][axis] == approx(wanted, rel=0.02)
    assert not names(here)


def test_a_free_a_resolves_a_sparse_solid_too():
    found = design("debye", porosity=0.9, tortuosity=1.2, size=40, axis="x", solve=True)
    assert found["converged"] and found["a"] == 3
    assert [found["tries"][end]["rough"] for end in (0, -1)] == [True, False]


def test_a_tortuosity_keeps_a_given_a():
    found = design("debye", 0.5, tortuosity=1.65, a=2, size=28, solve=True)
    assert (found["a"], found["property"], found["permeability"]) == (2, "tortuosity", None)
    assert mean(solve(found.result)["smooth"]["tortuosity"]) == approx(1.65, rel=0.02)


def test_a_spreadability_is_that_of_the_built_medium():
    found = design("debye", 0.3, spreadability=0.24, time=4, size=28, solve=True)
    excess = hpcmedia.analyze(found.result, times=[4])["spreadability"]["excess"][0]
    assert excess == approx(0.06, rel=0.02)
    assert excess == approx(found["in_box"])


def test_the_scatter_is_that_of_other_seeds():
    found = design(**SMALL, solve=True)
    settings = {"model": "debye", "a": found["a"], "phi": 0.4, "size": 20}
    media = [hpcmedia.construct(settings | {"seed": seed}) for seed in range(100, 112)]
    values = [mean(solve(each, property="flow")["permeability"]) for each in media]
    assert 0.4 < found["permeability"]["seed_scatter"] / (np.std(values) / np.mean(values)) < 2.5


def test_a_tortuosity_out_of_reach_is_refused_with_its_range(command, here):
    medium = {"model": "debye", "a": 2, "phi": 0.4, "size": 24, "seed": 1}
    ends = [hpcmedia.construct(medium | {"connectivity": end}) for end in (1, -1)]
    low, high = (mean(solve(each, property="diffusion")["smooth"]["tortuosity"]) for each in ends)
    for wanted in (1.05, 30):
        status, text = command(
            f"design --model debye --a 2 --phi 0.4 --size 24 --tortuosity {wanted} -o m.h5"
        )
        assert status == 2
        assert f"connectivity = -1 to 1 gave {low:.4g} to {high:.4g}" in text
        assert not names(here)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"permeability": 50}, "out of reach: in a box of 20³.* raise size"),
        (
            {"permeability": "500darcy", "voxel_size": "1um"},
            r"permeability 500 darcy is out of reach: .* gave 0\.\d+ to 0\.\d+ darcy",
        ),
        ({"permeability": 2e-12, "voxel_size": "1um"}, "for square metres, write 2e-12m2"),
        (
            {"model": "teubner-strey", "wavelength": 5, "permeability": 2},
            "raise wavelength and size",
        ),
        ({"output": "part.STL"}, "name it part.h5"),
        ({"permeability": 1e-4, "size": 8}, "out of reach.* smaller voxels"),
        ({"permeability": 1e4, "size": None}, r"very large box.* size=\d+"),
        ({"porosity": 0.25, "size": "48x48"}, "did not percolate"),
        ({"porosity": 1e-9}, "single phase"),
        ({"permeability": "3 furlongs"}, "cannot read permeability"),
        ({"phi": 0.4}, "either porosity"),
        ({"a": 3}, "design finds a"),
        ({"tortuosity": 2, "connectivity": 0.5}, "design finds connectivity"),
        ({"tortuosity": 0.5}, "above 1"),
        ({"axis": "z", "size": "32x32"}, "one of x, y,"),
        ({"output": None, "tortuosity": 2}, "-o m.h5"),
        ({"output": None, "model": "stealthy"}, "-o m.h5"),
        ({"output": None, "porosity": 0.3}, "-o m.h5"),
        ({"output": None, "permeability": "1D"}, "-o m.h5"),
        ({"output": None, "solve": True, "walltime": 5}, "needs an output"),
    ],
)
def test_refusals_leave_nothing_behind(here, changes, cause):
    with pytest.raises(InputError, match=cause):
        design(**SMALL | {"output": "m.h5"} | changes)
    assert not names(here)


def test_a_jump_over_the_goal_is_owned_up_to(command):
    # A stealthy medium changes only when K passes some modes, which here are far apart.
    line = "design --model stealthy --phi 0.5 --size 16 --permeability 0.17 --tol 0.002 --seed 1"
    status, text = command(f"{line} -o m.h5")
    assert status == 3 and "no try came within 0.2 %" in text
    assert f"permeability: {mean(solve('m.h5')['permeability']):.4g} voxel²" in text


@pytest.mark.parametrize(("wanted", "seed"), [(9.3, 4), (16.8, 6)])
def test_later_seeds_fill_the_jumps_and_reach_a_little_further(wanted, seed):
    def staircase(medium, name, rough):
        luck = {4: 1.03, 6: 1.05, 3: 0.9}.get(medium["seed"], 1)
        return MeasuredValue(luck * min(math.ceil(medium["a"]), 4) ** 2)

    goal = {"permeability": wanted}
    wish = Wish(model_of("debye", {"a": 1}), 0.5, None, 32, *[None] * 3, goal, *[None] * 3, 0.01)
    medium, is_met = DesignSearch(wish, Boxes(wish, 1), staircase, lambda *_: None).run()
    assert is_met and medium["seed"] == seed


def test_an_estimate_says_so(command, here):
    status, text = command("design --model debye --porosity 0.6 --permeability 2")
    assert status == 0 and text.startswith("Estimate: ") and "-o m.h5" in text
    assert not names(here)


def test_an_estimate_passes_its_seed_on_and_says_that_it_has_no_axis():
    plain = hpcmedia.design("debye", 0.4, permeability=2)
    found = hpcmedia.design("debye", 0.4, permeability=2, seed=7, axis="z")
    assert found["a"] == plain["a"] and "--seed 7 " in found["command"]
    assert ["--axis" in str(each) for each in (plain, found)] == [False, True]


def test_every_stop_gets_further_and_the_end_is_the_same(here):
    case = SMALL | {"permeability": 0.42}
    whole, stops = design(**case, output="whole.h5"), []
    # A step at a time through the first try, and into the second.
    while not any("solving" in each for each in stops) or "solving" in stops[-1]:
        assert len(stops) < 150
        with pytest.raises(Stopped) as stop:
            design(**case, output="m.h5", walltime=1e-6)
        stops.append(str(stop.value))
    assert len(json.loads(Path("m.h5.design/tries.json").read_text())["tries"]) == 1
    found = design(**case, output="m.h5")
    assert found["tries"] == whole["tries"] and found["permeability"] == whole["permeability"]
    support.assert_same_run("m.h5", "whole.h5")
    assert names(here) == ["m.h5", "whole.h5"]


def test_other_runs_files_are_refused_and_its_own_are_kept(command, here):
    other = SMALL_LINE.replace("0.35", "0.3")
    assert command(f"{SMALL_LINE} --walltime 0.000001")[0] == 75
    assert "design has begun" in command("info m.h5")[1]
    assert "repeat the design command" in command("resume m.h5")[1]
    status, text = command(other)
    assert status == 2 and "--permeability is 0.35 there and 0.3 here" in text
    Path("m.h5.design/tries.json").write_text("{")
    assert "is damaged" in command(SMALL_LINE)[1]
    status, first = command(f"{SMALL_LINE} --force")
    before = Path("m.h5").read_bytes()
    status, again = command(SMALL_LINE)
    assert status == 0 and "try 1" not in again
    assert again[again.index("m.h5: ") :] == first[first.index("m.h5: ") :]
    assert command(other)[0] == 2
    assert Path("m.h5").read_bytes() == before
    Path("m.h5").write_text("a user's file")
    assert command(SMALL_LINE)[0] == 2
    assert Path("m.h5").read_text() == "a user's file"


def test_only_the_kept_medium_is_warned_of():
    with pytest.warns(HpcmediaWarning) as caught:
        design(**SMALL, solve=True)
    assert sum("resolution limits" in str(each.message) for each in caught) == 1


@pytest.mark.mpi
def test_a_signal_stops_it_and_ranks_go_on(wheel):
    line = SMALL_LINE.replace("20", "40")
    process = wheel.start(line)
    support.wait_until(lambda: list(Path("m.h5.design").glob("try-*.h5")), "the first try")
    process.send_signal(signal.SIGUSR1)
    status, text = support.finish(process)
    assert status == 75 and "SIGUSR1" in text
    status, text = wheel.run(line, ranks=2)
    assert status == 0 and text.count("try 1: ") == text.count("hpcmedia construct") == 1
    result = load("m.h5")
    assert mean(solve(result, property="flow")["permeability"]) == approx(0.35, rel=0.021)
    alone = {"model": "debye", "a": result.settings.a, "phi": 0.4, "size": 40, "seed": 1}
    assert np.array_equal(hpcmedia.construct(alone).medium, result.medium)


@given(st.floats(-3, 4), st.floats(-3, 4), st.floats(0.5, 3), st.floats(0, 0.008))
def test_the_search_finds_a_zero_before_a_peak_or_says_that_there_is_none(
    start, zero, slope, noise
):
    def rough(x):
        return (
            -math.inf
            if x < zero - 1
            else slope * (min(x, 2 - x) - zero) + noise * math.sin(1e3 * x)
        )

    found = search(rough, min(start, 1), Line(-3, 4, 1.7, 0.9, 0.005), 0.02, thorough=True)
    if zero < 0.85:
        assert found.end is End.MET and abs(rough(found.x)) <= 0.02 and found.x < 1
    elif zero > 1.1:
        assert found.end is End.OUT_OF_REACH


def test_the_report_gives_the_commands_that_solve_the_medium_as_a_part(command):
    text = command(f"{SMALL_LINE} --axis z")[1]
    assert "endless, periodic material" in text
    export, check = (
        next(shlex.split(line)[1:] for line in text.splitlines() if line.startswith(start))
        for start in ("hpcmedia export", "hpcmedia solve")
    )
    assert command(export)[0] == 0
    assert ndimage.label(tifffile.imread(check[1]))[1] == 1
    status, said = command(check)
    assert (status, "fixed values on the two faces" in said, "mirrors" in said) == (0, True, True)
