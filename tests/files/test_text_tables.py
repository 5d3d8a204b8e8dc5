"""A table gives the same points however it was saved, or a message with the line."""

import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hpcmedia.core.errors import InputError
from hpcmedia.io import limits
from hpcmedia.io.tables.table import read_table

X = np.round(np.linspace(0.05, 1.0, 20), 2)
Y = np.round(4000 / (1 + 25 * X**2) ** 2, 2)
quick = settings(
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def rows(template="{x} {y}"):
    return [template.format(x=x, y=y, i=i) for i, (x, y) in enumerate(zip(X, Y, strict=True))]


def commas(lines):
    return [line.replace(",", "\0").replace(".", ",").replace("\0", ".") for line in lines]


def read(folder, lines, encoding="utf-8", end="\n"):
    path = folder / "TABLE.TXT"
    path.write_bytes(end.join(lines).encode(encoding))
    return read_table(path)


def replaced(lines, index, line):
    return [*lines[:index], line, *lines[index + 1 :]]


SAME = {
    "comma and space": rows("{x}, {y}"),
    "aligned tabs": rows("{x}\t\t{y}"),
    "trailing delimiter": rows("{x};{y};"),
    "empty first column": rows(",{x},{y}"),
    "spacer column": ["k,,chi", *rows("{x},,{y}")],
    "markdown": ["| k | chi |", "|---|---|", *rows("| {x} | {y} |")],
    "label column": ["sample,k,chi", *rows("soil,{x},{y}")],
    "quoted decimal commas": [line.replace(" ", ",") for line in commas(rows('"{x}" "{y}"'))],
    "thousands": rows('{x},"{y:,.2f}"'),
    "european thousands": commas(rows("{x};{y:,.2f}")),
    "trailing remarks": rows("{x} {y}  # run {i}"),
    "remark in one row": replaced(rows("{x},{y}"), 4, f"{X[4]},{Y[4]},check this"),
    "uncertainty partly empty": replaced(rows("{x},{y},0.5"), 4, f"{X[4]},{Y[4]},"),
    "uncertainty nan": replaced(rows("{x} {y} 0.5"), 0, f"{X[0]} {Y[0]} nan"),
    "run together": rows("{x:.4E} {y:.7E}-1.0000E+00"),
    "pandas index": [",k,chi", *rows("{i},{x},{y}")],
    "R row names": ['"k" "chi"', *rows('"{i}" {x} {y}')],
    "named index": ["shell,k,value", *rows("{i},{x},{y}")],
    "swapped columns": ["chi,k", *rows("{y},{x}")],
    "uncertainty second": ["# q (1/A)  dq (1/A)  I (1/cm)", *rows("{x} 0.001 {y}")],
    "repeated header": ["k chi", *rows()[:9], "k chi", *rows()[9:]],
    "halves swapped": rows()[10:] + rows()[:10],
    "last row first": rows()[-1:] + rows()[:-1],
    "written twice": rows() + rows(),
    "count line": ["20", *rows()],
    "count and wavelength": ["Title", "20 1.5418", *rows()],
    "count above descending rows": ["20 1.5418", *rows()[::-1]],
    "numbers inside the range": ["0.154 25.0", "300.0 2.5", *rows()],
    "numbers in order by chance": ["2024 12", "1.54 300.0", *rows()[::-1]],
    "whole numbers on the curve": ["1 6", *rows()[:-1], "# last", rows()[-1]],
    "many numbers above the names": [*(f"{n}.5 {n}.25" for n in range(8)), "q I", *rows()],
    "numbers above the names": ["0.04 4000.5", "q I", *rows()],
    "other column count": ["0.01 0.02 0.03 0.04", *rows()],
    "instrument header": [
        " LOQ Tue 20-FEB-2001 13:46 SAMPLE: 83404",
        " Wav  2.20 >  10.00 Phi  -90.0 >    90.0",
        "   20    0    0    0    1   20    0",
        "    0    0    0",
        " 3 (F12.5,2E16.6)",
        *rows("{x:12.5f}{y:16.6E}    1.000000E-02"),
    ],
    "keyed header": ["Date,2024-01-05", "Temperature,300.5", "sep=,", *rows("{x},{y}")],
    "footer": [*rows(), "END", "checksum 12 77", "20 3"],
    "total": [*rows("{x},{y}"), f"Total,{Y.sum()}"],
    "full-width digits": replaced(rows(), 0, f"０.０５ {Y[0]}"),
}


@pytest.mark.parametrize("name", SAME)
def test_saved_forms_give_the_same_points(tmp_path, name):
    table = read(tmp_path, SAME[name])
    assert table.x.tolist() == X.tolist()
    assert table.y.tolist() == Y.tolist()


REFUSED = {
    "lost value shifts columns": (
        replaced(rows("{x} {y} 0.5"), 6, "0.35 0.5"),
        "line 7: .*missing",
    ),
    "lost value in the first row": (["0.05 0.5", *rows("{x} {y} 0.5")[1:]], "line 1: .*missing"),
    "lost value between tabs": (replaced(rows("{x}\t{y}\t0.5"), 6, "0.35\t\t0.5"), "line 7"),
    "cut off": ([*rows(), "1.05"], "line 21: column 2 has no finite value"),
    "overflow stars": (replaced(rows(), 0, "0.05 *******"), "line 1: column 2"),
    "typo": (replaced(rows(), 2, "0.15 163B.4"), "line 3: column 2 is not a number"),
    "word before the first row": (replaced(rows(), 0, f"ca. 0.05 {Y[0]}"), "line 1"),
    "note in the first cell": (replaced(rows("{x};{y}"), 0, f"ca 0.05;{Y[0]}"), "line 1"),
    "text inside": ([*rows()[:2], "detector moved", *rows()[2:]], "line 3: .*between rows"),
    "two tables": ([*rows(), "second sample", *rows("{x} 1.5")], "line 21"),
    "two named tables": (["k chi", *rows(), "k chi", *rows("{x} 1.5")], "line 23: .*line 2 "),
    "two grids": ([*rows(), "", *rows("{x}1 1.5")], "line 22: a second curve"),
    "conflict": ([*rows(), "1.0 7.5"], "line 21: .*line 20"),
    "commas for both": ([re.sub("[. ]", ",", row) for row in rows()], "line 1: .*decimal"),
    "thousands or decimals": (["1;1,250", "2;1,125", "3;1,010"], "line 1: '1,250' may be"),
    "split thousands": (rows("{x},{y:,.2f}"), r"line \d"),
    "unnamed index": (rows("{i} {x} {y}"), "number the rows"),
    "negative x": (["-0.05 4100.5", *rows()], "line 1: .*negative"),
    "overflow": (replaced(rows(), 5, "0.3 1e999"), "line 6"),
    "integers that may be a header": (["0 7", *rows()], "line 1: .*header"),
    "range that may be a header": (["0.01 1.0", *rows()], "line 1: .*header"),
    "uncertainty alone": (["q error", *rows()], "uncertainty"),
    "one column": (rows("{y}"), "no rows with two columns"),
    "empty": ([], "no rows with two columns"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_doubtful_forms_are_refused_with_the_line(tmp_path, name):
    lines, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        read(tmp_path, lines)


def test_skipped_numbers_are_reported(tmp_path):
    assert "header or footer: 2" in read(tmp_path, SAME["count and wavelength"]).notes[1]


def test_column_names_settle_that_an_odd_first_row_is_data(tmp_path):
    assert read(tmp_path, ["k chi", "0.01 1.0", *rows()]).y[0] == 1


def test_whole_numbers_are_data_when_they_lie_on_the_curve(tmp_path):
    lines = ["0 1 9", *(f"{r} {np.exp(-r / 3):.5f} 9" for r in range(1, 20))]
    assert read(tmp_path, lines).x.tolist() == list(range(20))


def test_a_leading_row_of_zeros_is_data(tmp_path):
    assert read(tmp_path, ["0 0", *rows()]).x.tolist() == [0, *X]


@pytest.mark.parametrize(
    "header", ["k,background,density", "k,chi_model,sample", "k,dI,I_ferritin"]
)
def test_the_header_says_which_column_holds_the_values(tmp_path, header):
    assert read(tmp_path, [header, *rows("{x},7.5,{y}")]).y.tolist() == Y.tolist()


@pytest.mark.parametrize("columns", ["2,4", "k,B", "2,b (nm^3)"])
def test_columns_are_picked_by_number_or_name(tmp_path, columns):
    (tmp_path / "t.csv").write_text("\n".join(["n,k,a,b (nm^3)", *rows("{i},{x},7.5,{y}")]))
    table = read_table(tmp_path / "t.csv", columns)
    assert (table.x.tolist(), table.y.tolist()) == (X.tolist(), Y.tolist())
    with pytest.raises(InputError, match="1 n; 2 k; 3 a"):
        read_table(tmp_path / "t.csv", "k,z")


def test_the_advice_on_a_doubtful_table_works(tmp_path):
    for name, columns in (("unnamed index", "2,3"), ("range that may be a header", "1,2")):
        with pytest.raises(InputError, match=columns):
            read(tmp_path, REFUSED[name][0])
        assert read_table(tmp_path / "TABLE.TXT", columns).y[-20:].tolist() == Y.tolist()


def test_a_step_may_start_with_whole_numbers(tmp_path):
    assert len(read(tmp_path, [f"{x:g} {int(x > 0.5)}" for x in X[::-1]]).x) == len(X)


def test_fortran_drops_the_letter_of_a_long_exponent(tmp_path):
    assert read(tmp_path, ["0.1D+00 0.25D-01", "0.2D+00 0.125-101"]).y.tolist() == [
        0.025,
        1.25e-102,
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1 2\n" * (limits.TABLE_LINES + 1), "lines, the limit"),
        (b"1 " * limits.LINE_CHARACTERS, "characters, the limit"),
        (b" " * (limits.TABLE_BYTES + 1), "MB, the limit"),
        (b"PK\x03\x04...", "save it as CSV"),
        (b"0.1 2.5\n0.2 1.5\n" * 9 + bytes(8), "line 19: a zero byte"),
    ],
    ids=["lines", "line", "bytes", "spreadsheet", "zeros"],
)
def test_files_that_are_too_large_or_not_text(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t.csv")


@st.composite
def saved_tables(draw):
    """Points, and the lines of one of the ways to save them."""
    count = draw(st.integers(8, 40))
    first = draw(st.floats(0.002, 0.2))
    x = draw(st.sampled_from([np.linspace, np.geomspace]))(first, 3.0, count)
    noise = np.random.default_rng(draw(st.integers(0, 99))).uniform(0.9, 1.1, count)
    y = 10 ** draw(st.floats(-6, 6)) * noise / (1 + (draw(st.floats(1, 10)) * x) ** 2) ** 2
    form = draw(st.sampled_from(["{:.8e}", "{:+.6E}", "{:.17g}", "{:.14f}"]))
    delimiter = draw(st.sampled_from([",", ";", "\t", " ", "    ", ", ", " ; "]))
    extra = draw(st.integers(0, 2))
    cells = [
        [form.format(v) for v in (a, b, b / 7, a / 9)[: 2 + extra]]
        for a, b in zip(x, y, strict=True)
    ]
    points = np.array(cells, dtype=float)[:, :2]
    lines = [delimiter.join(row) for row in cells]
    if draw(st.booleans()):
        lines = [line.replace("E", "D") for line in lines]
    if "," not in delimiter and draw(st.booleans()):
        lines = [line.replace(".", ",") for line in lines]
    return points, lines, delimiter


HEADERS = st.lists(
    st.sampled_from(["Größe in µm", "# note, 1, 2", "", "Run 17 of 2024", "512", "% λ = 1.54"]),
    max_size=4,
)


@quick
@given(
    saved_tables(),
    HEADERS,
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    st.data(),
)
def test_any_mix_of_forms_gives_the_same_points(tmp_path, saved, header, encoding, end, data):
    points, lines, delimiter = saved
    lines = data.draw(st.sampled_from([lines, lines[::-1]]))
    for filler in data.draw(st.lists(st.sampled_from(["", "  ", "# remark", None]), max_size=3)):
        at = data.draw(st.integers(0, len(lines) - 1))
        lines = [*lines[:at], lines[at] if filler is None else filler, *lines[at:]]
    numbers = data.draw(st.sampled_from([[], [delimiter.join(["112", "7", "3"])]]))
    names = data.draw(st.sampled_from([[], [f"k{delimiter}chi"]]))
    header = [line.replace("λ", "l") if encoding == "cp1252" else line for line in header]
    table = read(tmp_path, [*header, *numbers, *names, *lines], encoding, end)
    assert np.array_equal(np.column_stack([table.x, table.y]), points)


@quick
@given(saved_tables(), st.sampled_from(["", "nan", "-inf", "n/a", "#N/A", "1.2.3"]), st.data())
def test_a_damaged_cell_is_never_passed_over(tmp_path, saved, damage, data):
    _, lines, delimiter = saved
    at = data.draw(st.integers(0, len(lines) - 1))
    cells = lines[at].split(delimiter)
    cells[1] = damage
    with pytest.raises(InputError, match=f"line {at + 1}:"):
        read(tmp_path, replaced(lines, at, delimiter.join(cells)))


@quick
@given(st.lists(st.text('0123456789.,;e- \t"#k', max_size=14), max_size=14))
def test_any_text_gives_a_table_or_a_message(tmp_path, lines):
    try:
        table = read(tmp_path, lines)
    except InputError as error:
        assert "TABLE.TXT" in str(error)
    else:
        assert (np.diff(table.x) > 0).all() and np.isfinite(table.y).all()
