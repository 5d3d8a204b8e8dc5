import pytest

from hpcmedia.core.errors import InputError
from hpcmedia.core.units import format_length, parse_inverse_length, parse_length
from hpcmedia.io.config import read_toml

CONFIG = '# Größe\nmodel = "debye"\nphi = 0.25  # solid\ntol = 1e-4\nvoxel_size = "2µm"\n'
EXPECTED = {"model": "debye", "phi": 0.25, "tol": 1e-4, "voxel_size": "2µm"}


def read(folder, text, encoding="utf-8"):
    (folder / "run.toml").write_bytes(text.encode(encoding))
    return read_toml(folder / "run.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    assert read(tmp_path, CONFIG.replace("\n", end), encoding) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new"), [("0.25", "0,25"), ("0.25", ".25"), ("1e-4", "1.0D-4"), (" = ", "\xa0=\xa0")]
)
def test_spellings_with_one_meaning(tmp_path, old, new):
    assert read(tmp_path, CONFIG.replace(old, new)) == EXPECTED


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rounds = 1,000", "thousands"),
        ("start = field", "quotes"),
        ("start = “field”", "straight quotes"),
        ("force = True", "lower case"),
        ("phi = 0.3", "already set"),
        (r'target = "C:\data\x.csv"', "Windows path"),
        (r'target = "runs\new\table.csv"', "Windows path"),
        ("size: 64", "key = value"),
        ('target = "größe.csv"', "not UTF-8"),
        ("times = [1, 2", "not valid TOML"),
    ],
)
def test_mistakes_name_the_line_and_the_cure(tmp_path, line, message):
    with pytest.raises(InputError, match=f"line 6: .*{message}"):
        read(tmp_path, CONFIG + line + "\n", "cp1252")


@pytest.mark.parametrize(
    "text", ["2nm", " 2 nm", "20A", "20 Å", "0.002µm", "2e-3 microns", "2e-9m"]
)
def test_lengths(text):
    assert parse_length(text) == 2e-9


@pytest.mark.parametrize("text", ["2", "nm", "0nm", "-2nm", "1,500nm", "2Mm", "nan m", "1e999m"])
def test_a_length_is_never_guessed(text):
    with pytest.raises(InputError):
        parse_length(text)


def test_inverse_lengths():
    assert {parse_inverse_length(u) for u in ("1/A", "Å⁻¹", "A^-1", "1/angstrom", "A^{-1}")} == {
        1e10
    }
    assert parse_inverse_length("nm-1") == 1e9
    for text in ("nm", "2/nm", "1/voxel", ""):
        with pytest.raises(InputError):
            parse_inverse_length(text)


@pytest.mark.parametrize("metres", [3e-11, 2.5e-9, 1e-6, 0.0123, 40.0])
def test_formatted_lengths_read_back(metres):
    assert parse_length(format_length(metres)) == pytest.approx(metres, rel=1e-12, abs=0)
