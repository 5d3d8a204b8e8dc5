"""What the public functions return is a plain dictionary, a short report and flat rows at once."""

import copy
import json
import pickle

import numpy as np
import pandas
import pytest

import hpcmedia
from hpcmedia import Settings

CALLS = {
    "analyze a.h5": lambda: hpcmedia.analyze("a.h5"),
    "analyze a.h5 b.h5 --times 1 2 3 4 5 6 7 8 9 10 11 12 13": lambda: hpcmedia.analyze(
        ["a.h5", "b.h5"], times=range(1, 14)
    ),
    "analyze labels.npy": lambda: hpcmedia.analyze("labels.npy"),
    "analyze --model debye --a 3 --phi 0.4": lambda: hpcmedia.analyze(model="debye", a=3, phi=0.4),
    "solve a.h5": lambda: hpcmedia.solve("a.h5"),
    "solve a.h5 b.h5 --axis x": lambda: hpcmedia.solve(["a.h5", "b.h5"], axis="x"),
    "compare a.h5 b.h5": lambda: hpcmedia.compare("a.h5", "b.h5"),
    "design --model debye --phi 0.3 --permeability 2 --size 64 64 32": lambda: hpcmedia.design(
        "debye", 0.3, permeability=2, size=(64, 64, 32)
    ),
}


@pytest.fixture
def media(here):
    settings = {"model": "debye", "a": 1.5, "phi": 0.4, "size": 16, "voxel_size": "2um"}
    a, b = (
        hpcmedia.construct(Settings(**settings, seed=seed, rounds=0), f"{name}.h5")
        for seed, name in enumerate("ab")
    )
    np.save("labels.npy", a.medium + b.medium)
    return a


@pytest.mark.parametrize("line", CALLS)
def test_a_result_is_the_json_the_report_and_flat_rows(command, media, line):
    found = CALLS[line]()
    assert isinstance(found, dict) and type(found).__name__ in hpcmedia.__all__
    assert json.dumps(found) in command(f"{line} --json")[1].splitlines()
    assert command(line)[1].startswith(f"{found!r}\n")
    assert str(found) == repr(found) and len(str(found).splitlines()) < 80
    for twin in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        assert (twin, repr(twin)) == (dict(found), repr(found))
    rows = found.rows()
    assert all(list(row) == list(rows[0]) for row in rows)
    assert all(isinstance(v, str | int | float | None) for row in rows for v in row.values())
    assert pandas.DataFrame(rows).shape == (len(rows), len(rows[0]))
    found.clear()
    assert repr(found) == "{}"


def test_rows_have_the_values_of_their_keys(media):
    found = hpcmedia.analyze(["a.h5", "b.h5"])
    frame = pandas.DataFrame(found.rows())
    assert repr(found["samples"][0]) == repr(hpcmedia.analyze("a.h5"))
    assert list(frame["source"]) == ["a.h5", "b.h5"]
    chord = found["physical"]["mean_chord"]["phase2"]["x"]
    assert frame["physical.mean_chord.phase2.x"].mean() / chord == pytest.approx(1)
    frame = pandas.DataFrame(hpcmedia.compare("a.h5", "b.h5").rows()).set_index("quantity")
    row = frame.loc["mean_chord.phase2.x"]
    assert (row["unit"], (row["a"] + row["b"]) / 2 / chord) == ("m", pytest.approx(1))


def test_a_built_design_keeps_its_medium_through_pickling():
    found = hpcmedia.design("debye", porosity=0.7, permeability="2darcy", size=24, solve=True)
    twin = pickle.loads(pickle.dumps(found))
    assert (twin, repr(twin)) == (found, repr(found))
    np.testing.assert_array_equal(twin.result.medium, found.result.medium)
    assert found.rows()[0]["permeability.darcy"] == pytest.approx(2, rel=0.02)
    with pytest.raises(hpcmedia.InputError, match=r"plot its `\.result`"):
        hpcmedia.plot(found)


def test_settings_and_results_print_briefly(media):
    settings = Settings(model="debye", a=5, phi=0.3, seed=0)
    assert repr(settings) == "Settings(model='debye', a=5.0, phi=0.3, seed=0)"
    assert eval(repr(media.settings)) == media.settings
    image = Settings(target_image=media.medium)
    assert repr(image) == "Settings(target_image=<array of shape (16, 16, 16)>)"
    assert len(repr(media)) < 80
