"""Notes, and the flags in messages."""

import json
import pickle

import pytest

import hpcmedia
from hpcmedia.core.keywords import with_keywords
from hpcmedia.core.notes import Note, merged, remarks_in, warning, warnings_in


def test_a_note_is_the_string_that_is_stored():
    note = warning("too small", "size")
    assert json.dumps([note]) == '["warning: too small"]'
    sent = pickle.loads(pickle.dumps(note))
    assert (sent, sent.kind, Note(sent).kind, sent.text) == (note, "size", "size", "too small")
    stored = ["warnings are rare", "warning: too small"]
    assert (remarks_in(stored), warnings_in(stored)) == (stored[:1], stored[1:])


def test_a_cure_is_replaced_whatever_its_words():
    sent = pickle.loads(pickle.dumps(warning("off; far off", "size", "flow", "refine; or wait")))
    assert sent == "warning: off; far off; refine; or wait"
    cured = Note(sent).with_cure("crop")
    assert (cured, cured.kind, cured.subject) == ("warning: off; far off; crop", "size", "flow")


def test_warnings_that_differ_only_in_their_figures_are_one():
    found = [
        ("a", [warning("of all"), warning("off by 1.5 along x"), "read 1 page"]),
        ("b", [warning("of all"), "read 2 pages"]),
        ("c", [warning("of all"), warning("off by 2e-3 along y and z"), "read 1 page"]),
    ]
    assert list(merged(found, 3)) == [
        "warning: of all",
        "warning: in a, and likewise in c: off by 2e-3 to 1.5 along x, y and z",
        "in a and c: read 1 page",
        "in b: read 2 pages",
    ]


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [
        ("9 % low at -1.5.", "12 % low at -3.", "9 to 12 % low at -3 to -1.5."),
        ("2% of 40 voxels", "1% of 40 voxels", "1 to 2% of 40 voxels"),
        ("off by 3; --crop 1:9,2:", "off by 2; --crop 4:7,3:", "off by 2 to 3; --crop 1:9,2:"),
        ("0.2 is low; --size 64 32", "0.1 is low; --size 96 48", "0.1 to 0.2 is low; --size 64 32"),
        ("s_1.tif has 5 specks", "s_2.tif has 70 specks", "s_1.tif has 5 to 70 specks"),
    ],
)
def test_a_merged_warning_has_the_range_of_each_figure(first, second, both):
    found = merged([("a", [warning(first)]), ("b", [warning(second)])], 3)
    assert list(found) == [f"warning: in a, and likewise in b: {both}"]


@pytest.mark.parametrize("form", ["label {} is off by {}", "the 0,{} interface is off by {}"])
def test_warnings_about_other_labels_stay_apart(form):
    texts = {"a": form.format(85, 0.1), "b": form.format(170, 0.3)}
    found = merged([(name, [warning(text)]) for name, text in texts.items()], 3)
    assert [note.text for note in found] == [f"in {n}: {text}" for n, text in texts.items()]


@pytest.mark.parametrize(
    ("in_a_shell", "in_python"),
    [
        ("name them with --pore LABEL, or", "name them with pore=LABEL, or"),
        ("name the pores with --pore", "name the pores with pore=..."),
        ("give --voxel-size X,Y,Z", "give voxel_size='X,Y,Z'"),
        ("--size 64 64 32 needs 3 GB", "size=(64, 64, 32) needs 3 GB"),
        ("give --outside -1 to skip it", "give outside=-1 to skip it"),
        ("--crop :,10: lies inside; --q-min 1e-3.", "crop=':,10:' lies inside; q_min=1e-3."),
        ("--crop 0:5,2:9 or --voxel-size 2nm", "crop='0:5,2:9' or voxel_size='2nm'"),
        ("--sides mirror; --force replaces it", "sides='mirror'; force=True replaces it"),
        ("lower --kmax: it is high", "lower kmax: it is high"),
        ("`hpcmedia info --json` and --mem=4G", "`hpcmedia info --json` and --mem=4G"),
    ],
)
def test_flags_become_keywords(in_a_shell, in_python):
    assert with_keywords(in_a_shell) == in_python


@pytest.mark.parametrize(
    ("name", "keywords", "meant"),
    [
        ("Settings", {"k_max": 1}, "kmax"),
        ("Settings", {"model": "debey"}, "debye"),
        ("construct", {"settings": {"model": "debye", "sizes": 8}}, "size"),
        ("construct", {"ouptut": "a.h5"}, "output"),
        ("solve", {"voxelsize": 1}, "voxel_size"),
        ("analyze", {"wave_length": 1}, "wavelength"),
        ("design", {"permeabilty": 1}, "permeability"),
        ("plot", {"time": 1}, "times"),
        ("export", {"smoth": True}, "smooth"),
    ],
)
def test_a_mistyped_keyword_is_told_what_was_meant(name, keywords, meant):
    with pytest.raises(hpcmedia.InputError, match=rf"^[^\n]*; did you mean {meant}\?$"):
        getattr(hpcmedia, name)(**keywords)
