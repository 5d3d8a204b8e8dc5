"""A curve's file gives the right q, I and uncertainty, or a message whose advice works."""

import contextlib

import h5py
import numpy as np
import pytest
from curves import INTENSITY, SIGMA, Q, cansas, write_columns, write_nxcansas, write_pdh

from hpcmedia import InputError, Settings
from hpcmedia.core.units import parse_inverse_length
from hpcmedia.io.curves.files import read_curve
from hpcmedia.targets.scattering import from_settings

TWO_THETA = 2 * np.arcsin(Q * 1.5406 / (4 * np.pi))


def assert_is_the_curve(found):
    assert found.q * parse_inverse_length(*found.q_units) == pytest.approx(1e10 * Q, rel=1e-6)
    assert found.intensity == pytest.approx(INTENSITY, rel=1e-6)
    assert found.uncertainty == pytest.approx(SIGMA, rel=1e-6)


@pytest.mark.parametrize(
    ("header", "footer", "x"),
    [
        ("q(A-1) I(q) Sig(q)", "", Q),
        ("Q [nm⁻¹] I [cm⁻¹] error", "", 10 * Q),
        ("q I dI\n1/nm 1/cm 1/cm", "", 10 * Q),
        ("Q(1/NM) I(1/CM) D_I", "", 10 * Q),
        ("q_nm^-1 I sigma", "", 10 * Q),
        ("I(q) in 1/cm against q in inverse angstroms", "", Q),
        ("Scattering vector, given in 1/µm", "", 1e4 * Q),
        ("Sv = 6e-5 1/A\nunits: 1/nm, 1/cm", "", 10 * Q),
        ("", "I unit: cm^-1\nq unit: nm^-1", 10 * Q),
        ("wavelength 1.5406 A\n2theta (deg) I dI", "", np.degrees(TWO_THETA)),
        ("lambda (nm) = 0.15406\n2θ (mrad) I dI", "", 1e3 * TWO_THETA),
        ("Intensity against two-theta\nWavelength: 1.5406 Å", "", np.degrees(TWO_THETA)),
        ("d = 1mm\nColumns: d(nm) I dI", "", 0.2 * np.pi / Q),
        ("q in 1/A\nIntensity vs q", "", Q),
        ("q in 1/A\ndistance = 2m", "", Q),
        ("d (nm) I dI", "", 0.2 * np.pi / Q),
        ("s = 2 sin(theta)/lambda\ns (1/nm) I dI", "", 5 * Q / np.pi),
    ],
)
def test_text_says_what_its_first_column_is(tmp_path, header, footer, x):
    path = write_columns(tmp_path / "c.dat", x, INTENSITY, SIGMA, header=header, footer=footer)
    assert_is_the_curve(read_curve(path))
    with pytest.raises(InputError, match="says 1/mm"):
        read_curve(path, q_unit="1/mm")


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("", "does not give the unit"),
        ("surface area 6e-5 1/A", "does not give the unit"),
        ("q unit: 1/nm\nq (1/A) I dI", "both 1/A and 1/nm"),
        ("2theta I dI", "2θ.*wavelength"),
        ("theta I dI", "θ or 2θ"),
        ("q (1/A) log(I) dI", "plain q and I"),
        ("r (nm) I dI", "not q"),
        ("slit-smeared\nq (1/A) I dI", "slit length"),
    ],
)
def test_text_that_leaves_a_doubt(tmp_path, header, message):
    with pytest.raises(InputError, match=message):
        read_curve(write_columns(tmp_path / "c.dat", header=header))


@pytest.mark.parametrize(
    ("name", "x"), [("2theta", np.degrees(TWO_THETA)), ("d(A)", 2 * np.pi / Q)]
)
def test_an_angle_or_a_spacing_in_the_last_column(tmp_path, name, x):
    header = f"wavelength 1.5406 A\ndI I {name}"
    assert_is_the_curve(
        read_curve(write_columns(tmp_path / "c.dat", SIGMA, INTENSITY, x, header=header))
    )


@pytest.mark.parametrize("form", ["{},", "{};checked", '"{}"'])
def test_rows_that_a_spreadsheet_took_for_one_cell(tmp_path, form):
    header, *rows = write_columns(tmp_path / "c.dat").read_text().splitlines()
    (tmp_path / "c.dat").write_text("\n".join([header, *map(form.format, rows)]))
    assert_is_the_curve(read_curve(tmp_path / "c.dat"))


def test_each_format_of_an_instrument(tmp_path):
    (tmp_path / "c.XML").write_text(cansas(q=10 * Q, unit="1/nm"), "utf-16")
    for path in (
        tmp_path / "c.XML",
        write_nxcansas(tmp_path / "c.nxs", entry={"I": INTENSITY, "Idev": SIGMA}),
        write_columns(tmp_path / "c.ABS", Q, INTENSITY, SIGMA, Q / 9, Q, 1, header=""),
        write_pdh(tmp_path / "c.pdh"),
    ):
        assert_is_the_curve(read_curve(path))
        assert not read_curve(path).slit.any()
    assert "slit camera" in read_curve(tmp_path / "c.pdh").notes[-1]


def test_each_way_to_declare_a_slit(tmp_path):
    (tmp_path / "c.xml").write_text(cansas(extra='<dQl unit="1/nm">1.17</dQl>'))
    for path in (
        tmp_path / "c.xml",
        write_nxcansas(tmp_path / "c.h5", entry={"I": INTENSITY, "dQl": 0.117}),
        write_columns(tmp_path / "c.abs", Q, INTENSITY, SIGMA, -0.117, Q, 1, header=""),
        write_columns(tmp_path / "a.dat", Q, INTENSITY, 0.117, header="q(1/A) I dQl"),
        write_columns(tmp_path / "b.dat", header="slit-smeared\nslit length = 0.117\nq(1/A) I dI"),
    ):
        assert read_curve(path).slit == pytest.approx(0.117)
    done = write_columns(tmp_path / "c.dat", header="SlitLength=0.117\ndesmeared\nq(1/A) I dI")
    assert not read_curve(done).slit.any()


@pytest.mark.parametrize(
    ("remark", "length"),
    [
        ("slit length = 0,117", 0.117),
        ("slit length (1/A) = 0.117", 0.117),
        ("Slit length [nm^-1]: 1,17", 0.117),
        ("slit length in Å⁻¹ is .117", 0.117),
        ("slit_length;1.17D0;1/nm", 0.117),
        ("slit height 1.17 /nm", 0.117),
        ("SlitLength=1.17e-1;Energy=21", 0.117),
        ("slit length = 1.17 ± 0.02 nm-1 (measured)", 0.117),
        ("dQv = -0.117", 0.117),
        ("slit length = 0.117\nslit length = 0.117 1/A\nslit width = 0.001 1/A", 0.117),
        ("slit length = 0.117\ndesmeared: no", 0.117),
        ("slit length = 0.117, Desmeared = FALSE", 0.117),
        ("slit length = 0.117\nnot yet desmeared", 0.117),
        ("slit length = 0.117\nto be de-smeared", 0.117),
        ("slit length = 0.117\nundesmeared", 0.117),
        ("slit length = 0.117\nno pinhole smearing", 0.117),
        ("slit length = 0.117\ndesmeared: yes", 0),
        ("slit length = 0.117\nslit-smeared data, desmeared by Lake's method", 0),
        ("slit length = 0.117\nslit smeared: no", 0),
        ("slit smearing was removed", 0),
        ("slit length = 0.117\ndesmeared, no background subtracted", 0),
        ("slit length = 0.117\ncorrected for slit smearing", 0),
        ("slit length = 0.117\nnot corrected for slit smearing", 0.117),
        ("slit length = 0.117\nno slit smearing correction", 0.117),
        ("slit length = 0.117\nsmearing corrected: no", 0.117),
        ("slit length = 0.117\nsmearing not removed", 0.117),
        ("vertical slit height 0.5", None),
        ("slit length: none", 0),
        ("slit height = 0.5 mm", 0),
        ("slits 0.3 x 0.3\nslit1_hgap 0.5\nguard slit = 0.8\nslit width (mm) 2", 0),
        ("carbon with slit pores\nwavelength: Cu", 0),
        ("slit length: see the logbook", None),
        ("slit length = 1,170", None),
        ("slit length = 0.117 or 0.0586", None),
        ("slit length = 0.117, 0.0586", None),
        ("slit length = 1.17 x 10^-1", None),
        ("slit length < 0.117", None),
        ("slit length = 0.117 A", None),
        ("slit length = 0.4 deg", None),
        ("slit length (mrad) = 4", None),
        ("slit length = 0.117\nslit length = 0.0586", None),
        ("slit length = 0.117\ndesmeared: nein", None),
        ("slit length = 0.117\ndesmeared\ndesmeared: no", None),
        ("slit length = 0.117\nsample no 5 desmeared", None),
        ("slit = 0.117", None),
        ("slit width 0.01 1/A", None),
        ("measured with a long slit", None),
        ("desmeared: no", None),
    ],
)
def test_a_remark_on_a_slit_is_read_or_refused(tmp_path, remark, length):
    path = write_columns(tmp_path / "c.dat", header=remark)
    if length is not None:
        assert read_curve(path, q_unit="1/A").slit == pytest.approx(length)
        return
    with pytest.raises(InputError, match=r"in doubt.*slit length = "):
        read_curve(path, q_unit="1/A")


def test_a_slit_in_a_comment_after_the_column_names(tmp_path):
    header = "q(1/A) I dI  # slit length = 0.117"
    path = write_columns(tmp_path / "c.dat", header=header, comments="")
    assert read_curve(path).slit == pytest.approx(0.117)


@pytest.mark.parametrize(
    ("remark", "is_certain"),
    [
        ("wavelength 1,5406 A", True),
        ("Wavelength (Cu Ka1) [nm]: 0,15406", True),
        ("lambda = 1.5406e-10 m\nwavelength spread 0.02 A\nq = 4 pi sin(theta)/lambda", True),
        ("λ = 154.06 pm; T = 293 K", True),
        ("wavelength 1,541 A", False),
        ("wavelength (A) 1 5406", False),
        ("wavelength 1.5406", False),
        ("wavelength (nm) 1.5406 A", False),
        ("wavelength 1.5406 A, 1.5444 A", False),
        ("wavelength 1.5406 A\nwavelength 0.71", False),
        ("wavelength 2 - 14 A", False),
    ],
)
def test_a_wavelength_is_read_or_refused(tmp_path, remark, is_certain):
    columns = (np.degrees(TWO_THETA), INTENSITY, SIGMA)
    path = write_columns(tmp_path / "c.dat", *columns, header=f"{remark}\n2theta I dI")
    if is_certain:
        assert_is_the_curve(read_curve(path))
        return
    with pytest.raises(InputError, match="wavelength"):
        read_curve(path)


@pytest.mark.parametrize("name", ["c.ABS", "c.cor"])
def test_nists_usans_columns_with_several_slits(tmp_path, name):
    slit = np.where(Q < 0.01, 0.117, 0.0586)
    path = write_columns(tmp_path / name, Q, INTENSITY, SIGMA, -slit, -slit, -slit, header="")
    assert_is_the_curve(read_curve(path))
    assert read_curve(path).slit == pytest.approx(slit)
    path = write_columns(tmp_path / "c.dat", Q, INTENSITY, SIGMA, -slit, header="q(1/A) I dI dq")
    assert read_curve(path).slit == pytest.approx(slit)
    path = write_columns(path, Q, INTENSITY, SIGMA, -slit, header="q(1/A) I dI background")
    assert not read_curve(path).slit.any()


def test_a_shadow_factor_masks_in_every_format(tmp_path):
    shadow = np.minimum(0.3 + np.arange(len(Q)) / 16, 1)
    text = cansas(extra="<Shadowfactor>{}</Shadowfactor>").format(*shadow)
    (tmp_path / "c.xml").write_text(text)
    for path in (
        tmp_path / "c.xml",
        write_nxcansas(tmp_path / "c.h5", entry={"I": INTENSITY, "ShadowFactor": shadow}),
        write_columns(tmp_path / "c.ABS", Q, INTENSITY, SIGMA, Q / 9, Q, shadow, header=""),
        write_columns(tmp_path / "c.dat", Q, INTENSITY, shadow, header="q(1/A) I shadow"),
    ):
        expected = np.append([np.nan] * 10, INTENSITY[10:])
        assert read_curve(path).intensity == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("extrapolated", [0, 8, 300])
def test_gnoms_output_gives_the_measured_rows(tmp_path, extrapolated):
    def write(smearing):
        lines = ["####  G N O M  ####", "Angular range: 0.0005 to 0.2", ""]
        lines += ["   S     J EXP     ERROR     J REG     I REG", ""]
        lines += [f"{q:.6E}{731:48.6E}" for q in np.linspace(0, Q[0], extrapolated, False)]
        table = np.column_stack([Q, INTENSITY, SIGMA, INTENSITY, smearing * INTENSITY])
        lines += [" ".join(f"{value:.8E}" for value in row) for row in table]
        lines += ["", "Distance distribution  function of particle", "R   P(R)   ERROR"]
        lines += [f"{r:.4E} {r * r * np.exp(-r / 100):.4E} 1.0E-01" for r in range(400)]
        (tmp_path / "c.out").write_text("\n".join(lines))
        return tmp_path / "c.out"

    assert_is_the_curve(read_curve(write(1), q_unit="1/A"))
    with pytest.raises(InputError, match=r"smeared.*--columns 1,5"):
        read_curve(write(2), q_unit="1/A")
    found = read_curve(write(2), q_unit="1/A", columns="1,5")
    assert found.intensity == pytest.approx(2 * INTENSITY)


@pytest.mark.parametrize(
    ("name", "header"), [("c.ses", ""), ("c.txt", "SpinEchoLength Depolarisation"), ("c.dat", "")]
)
def test_sesans_is_refused_by_name(tmp_path, name, header):
    lengths = np.linspace(200, 2e4, 60)
    path = write_columns(tmp_path / name, lengths, np.expm1(-lengths / 3e3) / 50, header=header)
    with pytest.raises(InputError, match="SESANS"):
        from_settings(Settings(target_scattering=path, phi=0.3, q_unit="1/A"))


def test_a_curve_behind_links(tmp_path):
    path = write_nxcansas(tmp_path / "c.h5", raw={"I": INTENSITY, "Idev": SIGMA})
    with h5py.File(tmp_path / "main.h5", "w") as file:
        file["entry"] = h5py.ExternalLink(path.name, "/raw")
    assert_is_the_curve(read_curve(tmp_path / "main.h5"))


def test_one_of_several_curves(tmp_path):
    other = INTENSITY[::-1]
    (tmp_path / "c.xml").write_text(cansas([("fresh", other), ("old", INTENSITY)]))
    write_nxcansas(tmp_path / "c.h5", fresh={"I": other}, old={"I": INTENSITY, "Idev": SIGMA})
    for path in (tmp_path / "c.xml", tmp_path / "c.h5"):
        for wrong in (None, 3, "new"):
            with pytest.raises(InputError, match="1: fresh; 2: old"):
                read_curve(path, curve=wrong)
        for right in (2, "2", "Old"):
            assert_is_the_curve(read_curve(path, curve=right))
    both = (np.tile(Q, 2), np.append(other, INTENSITY), np.tile(SIGMA, 2))
    with pytest.raises(InputError, match="2: from line 162"):
        read_curve(write_columns(tmp_path / "c.dat", *both))
    assert_is_the_curve(read_curve(tmp_path / "c.dat", curve=2))


@pytest.mark.parametrize(
    ("further", "names", "said"),
    [
        ([], "", ""),
        ([SIGMA], "dI", ", with column 3 as the uncertainty"),
        ([0], "dI", ""),
        ([Q / 9], "dq", ""),
        (
            [0.1, SIGMA, 1],
            "dQl dI shadow",
            ", with column 4 as the uncertainty, column 3 as the slit length and column 5 as the "
            "shadow",
        ),
    ],
)
def test_every_column_that_is_used_is_named(tmp_path, further, names, said):
    path = write_columns(tmp_path / "c.dat", Q, INTENSITY, *further, header=f"q(1/A) I {names}")
    assert read_curve(path).notes[0].endswith(f"columns 1 and 2 (q(1/A); I){said}")


def test_the_uncertainty_is_not_any_third_column(tmp_path):
    path = write_columns(tmp_path / "c.dat", Q, INTENSITY, Q / 9, SIGMA, header="q(1/A) I dq dI")
    assert_is_the_curve(read_curve(path))
    assert_is_the_curve(read_curve(write_columns(path, SIGMA, INTENSITY, Q, header="dI I q(1/A)")))
    path = write_columns(path, Q, INTENSITY, 2 * INTENSITY, SIGMA, header="")
    assert np.isnan(read_curve(path, q_unit="1/A").uncertainty).all()
    assert_is_the_curve(read_curve(path, q_unit="1/A", columns="1,2,4"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (cansas().replace("\n<SASroot", '<!DOCTYPE a [<!ENTITY e "1">]><SASroot'), "entities"),
        (cansas()[:900], "damaged"),
        (cansas(unit=""), "does not give the unit"),
        (cansas().replace("1/A", "1/nm", 1), "several units"),
        (cansas().replace(str(INTENSITY[2]), "7x", 1), "point 3: I is '7x'"),
    ],
    ids=["entity", "cut", "no unit", "two units", "typo"],
)
def test_cansas_refusals(tmp_path, text, message):
    (tmp_path / "c.xml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_curve(tmp_path / "c.xml")


def test_a_pattern_is_refused_by_name(tmp_path):
    write_nxcansas(tmp_path / "c.h5", entry={"I": np.ones((9, 9))})
    write_columns(tmp_path / "c.dat", Q - Q[80], INTENSITY, SIGMA)
    for name in ("c.h5", "c.dat"):
        with pytest.raises(InputError, match="2D pattern"):
            from_settings(Settings(target_scattering=tmp_path / name, phi=0.3))


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["c.dat", "c.abs", "c.pdh", "c.xml", "c.h5"])
def test_a_damaged_file_gives_a_target_or_a_message(tmp_path, name):
    short = [each[40::3] for each in (Q, INTENSITY, SIGMA)]
    write_columns(tmp_path / "c.dat", *short)
    write_columns(tmp_path / "c.abs", *short, -0.1, short[0], 1)
    write_pdh(tmp_path / "c.pdh")
    (tmp_path / "c.xml").write_text(cansas([("one", short[1])], short[0]))
    write_nxcansas(tmp_path / "c.h5", entry=dict(zip(("Q", "I", "Idev"), short, strict=True)))
    path, random = tmp_path / name, np.random.default_rng(1)
    sound, built = path.read_bytes(), 0
    for trial in range(30):
        data = bytearray(sound[: random.integers(len(sound))] if trial % 3 == 0 else sound)
        for at in random.integers(len(data) or 1, size=3 * (trial % 3 > 0)):
            data[at] = random.choice(list(b"0123456789e-., \n") if trial % 3 == 1 else 256)
        path.write_bytes(data)
        with contextlib.suppress(InputError):
            target = from_settings(Settings(target_scattering=path, phi=0.3, size=16))
            density = target.density(np.linspace(0.1, 5, 50))
            assert np.isfinite(density).all() and (density > 0).all()
            built += 1
    assert built
