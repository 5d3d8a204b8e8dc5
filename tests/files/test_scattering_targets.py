import re

import numpy as np
import pytest

from hpcmedia.core.errors import InputError
from hpcmedia.models.analytic import MODELS
from hpcmedia.targets.scattering import scattering_target

PHI = 0.3
# A Debye medium with a = 10 nm = 100 Å, on voxels of 2 nm.
Q = np.geomspace(5e-4, 0.2, 160)
INTENSITY = 731 / (1 + (100 * Q) ** 2) ** 2
K = np.linspace(0.005, np.pi / 2, 200)
TRUTH = MODELS["debye"].spectral_density(K, 5, PHI)


def from_file(path, **options):
    return scattering_target(path, **{"q_unit": None, "voxel_size": 2e-9, "phi": PHI} | options)


def from_columns(folder, q=Q, intensity=INTENSITY, header="", **options):
    np.savetxt(folder / "curve.dat", np.column_stack([q, intensity]), header=header)
    return from_file(folder / "curve.dat", **{"q_unit": "1/A"} | options)


def cansas(q=Q, unit="1/A", extra=""):
    points = "\n".join(
        f'<Idata><Q unit="{unit}">{x}</Q><I unit="1/cm">{y}</I>{extra}</Idata>'
        for x, y in zip(q, INTENSITY, strict=True)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<SASroot xmlns="urn:cansas1d:1.1">'
        f"<SASentry><SASdata>{points}</SASdata></SASentry></SASroot>"
    )


@pytest.mark.parametrize(("unit", "factor", "scale"), [("1/A", 1, 1e-9), ("nm^-1", 10, 1e12)])
def test_any_scale_and_unit(tmp_path, unit, factor, scale):
    found = from_columns(tmp_path, Q * factor, INTENSITY * scale, q_unit=unit)
    assert found.k_range == (0, np.inf)
    assert found.density(K) == pytest.approx(TRUTH, rel=1e-3)


def test_the_extrapolated_shares_are_the_true_ones(tmp_path):
    q = np.geomspace(2e-3, 0.05, 80)
    notes = "\n".join(from_columns(tmp_path, q, 1 / (1 + (100 * q) ** 2) ** 2).notes)
    x = 100 * q[[0, -1]]
    below, up_to_end = 2 / np.pi * (np.arctan(x) - x / (1 + x * x))
    reported = [float(share) for share in re.findall(r"([\d.]+) % of the variance", notes)]
    assert reported == pytest.approx([100 * below, 100 * (1 - up_to_end)], rel=0.03)


@pytest.mark.parametrize("given", [0.05, None])
def test_a_background_is_given_or_found(tmp_path, given):
    found = from_columns(tmp_path, intensity=INTENSITY + 0.05, background=given)
    assert found.density(K) == pytest.approx(TRUTH, rel=0.02)


def test_dilute_spheres_get_their_absolute_scale(tmp_path):
    def amplitude(x):
        return 3 * (np.sin(x) - x * np.cos(x)) / x**3

    q = np.linspace(1e-3, 0.25, 600)
    found = from_columns(tmp_path, q, amplitude(120 * q) ** 2, phi=1e-3)
    k = np.linspace(0, 0.5, 20)[1:]
    assert found.density(k) == pytest.approx(1e-3 * 288 * np.pi * amplitude(6 * k) ** 2, rel=0.01)


def test_a_tail_lost_in_noise_is_replaced_and_reported(tmp_path):
    noisy = INTENSITY + np.random.default_rng(5).normal(0, 0.03, Q.size)
    found = from_columns(tmp_path, intensity=noisy)
    assert re.search(r"left out.* \d+ are not positive", "".join(found.notes))
    assert found.density(K[:100]) == pytest.approx(TRUTH[:100], rel=0.05)


def test_an_upturn_is_not_extrapolated_into_the_target(tmp_path):
    found = from_columns(tmp_path, intensity=INTENSITY + 3e-7 * Q**-3)
    assert found.k_range[0] > 0.7 * 20 * Q[0]
    assert "still rises" in "".join(found.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q_unit": None}, "--q-unit"),
        ({"header": "q(1/nm) I"}, "gives q in 1/nm, but --q-unit says 1/A"),
        ({"q": Q[:90], "intensity": INTENSITY[:90]}, "larger q"),
        ({"q": Q[110:], "intensity": INTENSITY[110:]}, "smaller q"),
        ({"q": Q[:5], "intensity": INTENSITY[:5]}, "5 points"),
        ({"intensity": np.where(np.arange(160) == 40, -1, INTENSITY)}, "line 41: .*positive"),
        ({"intensity": INTENSITY + 1, "background": 0}, "--background"),
        ({"intensity": INTENSITY + 1, "background": 5}, "--background"),
        ({"voxel_size": 2e-6}, "finer than a voxel"),
    ],
)
def test_refusals(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        from_columns(tmp_path, **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_cansas_declares_its_unit(tmp_path, encoding):
    (tmp_path / "c.XML").write_text(cansas(10 * Q, "1/nm"), encoding)
    assert from_file(tmp_path / "c.XML").density(K) == pytest.approx(TRUTH, rel=1e-3)
    with pytest.raises(InputError, match="--q-unit says"):
        from_file(tmp_path / "c.XML", q_unit="1/A")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (cansas().replace("\n<SASroot", '<!DOCTYPE a [<!ENTITY e "1">]><SASroot'), "entities"),
        (cansas()[:900], "damaged"),
        (cansas(unit=""), "--q-unit"),
        (cansas().replace("1/A", "1/nm", 1), "several units"),
        (cansas().replace(str(INTENSITY[2]), "NaN"), "point 3: I is 'NaN'"),
        (re.sub("(?s)<SASdata>.*</SASdata>", r"\g<0>\g<0>", cansas()), "2 curves"),
        (cansas(extra="<dQl>0.117</dQl>"), "desmear"),
    ],
    ids=["entity", "cut", "no unit", "two units", "nan", "two curves", "slit"],
)
def test_cansas_refusals(tmp_path, text, message):
    (tmp_path / "c.xml").write_text(text)
    with pytest.raises(InputError, match=message):
        from_file(tmp_path / "c.xml")
