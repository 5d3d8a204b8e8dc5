"""What a run prints, and what it keeps for `info`."""

import re
from pathlib import Path

import numpy as np
import pytest

import hpcmedia
from hpcmedia.run import progress
from hpcmedia.run.new_run import new_run
from hpcmedia.run.sample_reports import SampleReport

DEBYE = {"model": "debye", "a": 2, "phi": 0.4, "size": 24, "seed": 1}


def test_a_curve_prints_its_warnings_and_keeps_the_details(command):
    q = np.geomspace(0.02, 0.4, 80)
    intensity = (1 + (60 * q) ** 2) ** -2
    np.savetxt("c.dat", np.column_stack([q, intensity, intensity / 50]))
    line = "construct --target-scattering c.dat --q-unit 1/A --phi 0.3 --size 32 --seed 1 -o c.h5"
    printed, kept = command(line)[1], command("info c.h5")[1]
    notes = hpcmedia.load("c.h5").notes
    warned = [note for note in notes if note.startswith("warning: ")]
    assert warned
    assert all(note in printed for note in warned)
    assert "columns 1 and 2, with column 3 as the uncertainty\n" in printed
    assert printed.count("note: ") == 1 < len(notes) - len(warned)
    assert all(note.removeprefix("warning: ") in kept for note in notes)
    assert re.search(r"constrained: +\d+ modes in \d+ shells", kept)
    assert all(note in command(f"{line} --dry-run")[1] for note in notes)


@pytest.mark.parametrize(("size", "counted"), [("40", "planes"), ("64 64", "sweeps")])
def test_shaping_shows_how_far_it_is_and_no_error(command, monkeypatch, size, counted):
    shown = []
    monkeypatch.setattr(progress.ProgressBar, "show", lambda _, *row: shown.append(row))
    command(
        f"construct --model stealthy --a 5 --phi 0.5 --size {size} --start shaping --rounds 0 -o "
        "s.h5"
    )
    shaping = [(status, share) for status, share, _ in shown if "shaping" in status]
    assert shaping[-1][1] == 1
    for status, share in shaping:
        done, whole = map(int, re.fullmatch(rf"[a-z ]+, (\d+) of (\d+) {counted}", status).groups())
        assert share == done / whole


def test_info_prints_the_status_that_python_gets(command):
    hpcmedia.construct(DEBYE, "m.h5")
    assert re.search("status: +(.*)", command("info m.h5")[1])[1] == "finished (tolerance)"


def test_the_report_of_a_sample_keeps_only_what_ends_a_run():
    settings = hpcmedia.Settings(**DEBYE, tol=1e-12, rounds=0)
    report = SampleReport(Path("m.h5"), verbose=False)
    report.summary(new_run(settings, 1).state, hpcmedia.construct(settings), None)
    with pytest.warns(hpcmedia.HpcmediaWarning, match="the disk is full"):
        report.say("warning: the disk is full")
    (kept,) = report.warnings
    assert kept.text.startswith("the error is above the tolerance of 1e-12")


def test_a_twin_is_finished_and_not_stalled(command):
    np.save("scan.npy", hpcmedia.construct(DEBYE | {"size": (64, 64)}).medium)
    line = "construct --target-image scan.npy --match structure --size 48 48"
    said = [command(each)[1] for each in (f"{line} -o t.h5", f"{line} --samples 1 -o t{{seed}}.h5")]
    assert all("finished the twin" in text for text in said)
    assert not any(re.search("stall|error", text) for text in said)
    assert (hpcmedia.info("t.h5")["status"], hpcmedia.load("t.h5").stopped) == (
        "finished",
        "stalled",
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        "--model teubner-strey --a 9 --wavelength 16 --size 96",
        "--model teubner-strey --a 20 --wavelength 32 --size 32",
        "--model debye --a 10 --size 96 96 16",
        "--model debye --a 2 --size 64 64 --dry-run",
        "--model debye --a 2 --size 6 --match modes --tol 1e-9",
    ],
)
def test_a_default_kmax_is_never_advised_to_change(command, options):
    assert "--kmax" not in command(f"construct {options} --phi 0.4 --seed 1 -o m.h5")[1]


def test_the_default_kmax_ends_with_a_table_that_holds_most_of_the_variance():
    k = np.linspace(0.01, 0.7, 100)
    table = np.column_stack([k, 0.24 * 8 * np.pi * 4**3 / (1 + (4 * k) ** 2) ** 2])
    kmax = hpcmedia.preview({"target": table, "phi": 0.4, "size": 64})["settings"].kmax
    assert 0.7 - 2 * np.pi / 64 < kmax < 0.7
    with pytest.raises(hpcmedia.InputError, match="known only up to"):
        hpcmedia.preview({"target": table[:30], "phi": 0.4, "size": 64})


@pytest.mark.parametrize("output", ["m.stl", "m{seed}.TIF --samples 2"])
def test_a_result_under_another_formats_name_is_written_with_a_warning(command, here, output):
    status, said = command(f"construct --model debye --a 2 --phi 0.4 --size 32 -o {output}")
    assert (status, said.count("will be an HDF5 file")) == (0, 1)
    assert hpcmedia.load(min(here.iterdir())).medium.shape == (32, 32, 32)


def test_a_dry_run_of_a_vast_plane_agrees_with_the_whole_check(monkeypatch):
    settings = DEBYE | {"a": 4, "size": (3000, 2000)}
    whole = hpcmedia.preview(settings)
    monkeypatch.setattr("hpcmedia.run.dry_run._QUICK_SIDE", 800)
    quick = hpcmedia.preview(settings)
    assert quick["bytes_per_rank"] == pytest.approx(whole["bytes_per_rank"], rel=0.05)
    assert (quick["settings"].size, quick["settings"].kmax) == (whole["settings"].size, None)
    assert "checked in a box of 1200 × 800" in quick["notes"][-1]


def test_a_plot_says_solid_and_pore_and_counts_from_one():
    figure = hpcmedia.plot(hpcmedia.construct(DEBYE | {"tol": 0, "rounds": 2}))
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == [
        "pore",
        "solid",
    ]
    (axes,) = (each for each in figure.axes if "Convergence" in each.get_title("left"))
    start, annealing = (line.get_xdata() for line in axes.lines)
    assert (start[0], list(annealing - start[-1])) == (1, [0, 1, 2])


@pytest.mark.filterwarnings("ignore::hpcmedia.HpcmediaWarning")
@pytest.mark.parametrize("slope", [0, 1])
def test_a_tensor_is_printed_only_if_it_is_oblique(slope):
    y, x = np.indices((16, 16))
    layers = ((y + slope * x) % 16 < 6).astype(np.uint8)
    solution = hpcmedia.solve(layers, property="diffusion")
    assert len(solution["diffusivity_tensor"]) == 2
    assert ("\ndiffusivity tensor\n" in str(solution)) == bool(slope)
