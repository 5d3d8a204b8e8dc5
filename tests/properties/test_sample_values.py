import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from pytest import approx
from scipy import fft, integrate, sparse
from scipy.sparse.linalg import expm_multiply

from hpcmedia import analyze

small_media = arrays(
    np.uint8,
    array_shapes(min_dims=2, max_dims=3, min_side=2, max_side=9),
    elements=st.integers(0, 1),
)


@pytest.mark.parametrize("axis", range(3))
def test_a_laminate_follows_its_series(axis):
    period, thickness = 20, 7
    phi = thickness / period
    layers = np.broadcast_to((np.arange(2 * period) % period < thickness), (5, 6, 2 * period))
    times = np.array([1e-4, 0.0079, 0.0081, 0.3, 5, 100, 400])
    found = analyze(np.moveaxis(layers, 2, axis), times=times)
    n = np.arange(1, 20_000)
    k, share = 2 * np.pi * n / period, 2 * (np.sin(np.pi * n * phi) / (np.pi * n)) ** 2
    series = np.exp(-np.outer(times, k**2)) @ share / (1 - phi)
    assert found["spreadability"]["excess"] == approx(series, rel=1e-9, abs=0)
    assert found["lp2"] == approx(np.sum(share / k**2), rel=1e-9)
    assert found["voxel_face_surface"] == approx(2 / period)
    assert found["anisotropy"] == approx(1)
    across = "zyx"[axis]
    assert found["clusters"]["phase2"]["percolates"] == {name: name != across for name in "xyz"}
    assert found[f"spectral_density_{across}"]["density"][1] == approx(layers.size * share[0] / 2)
    assert found[f"autocovariance_{across}"]["chi"][3] == approx((thickness - 3) / period - phi**2)


def test_anisotropy_sees_diagonal_layers(blobs):
    z, y, x = np.indices((24, 24, 24))
    assert analyze((x - y + z) % 12 < 6)["anisotropy"] > 0.9
    assert analyze(blobs((48, 64, 40)))["anisotropy"] < 0.05


@pytest.mark.parametrize("phi", [0.25, 0.5])
def test_simple_cubic_spheres(phi, reference):
    side = 96
    offset = np.arange(side) - side / 2 + 0.3
    radius = side * (3 * phi / (4 * np.pi)) ** (1 / 3)
    found = analyze(sum(c**2 for c in np.ix_(offset, offset, offset)) < radius**2)
    known = reference["simple_cubic_reference"][str(phi)]
    assert found["lp2"] == approx(known["lp0_2_over_b2"] * radius**2, rel=2e-3)
    assert found["permeability"] == approx(known["k0_over_b2"] * radius**2, rel=3e-3)
    assert found["specific_surface"] == approx(4 * np.pi * radius**2 / side**3, rel=5e-3)


def test_spreadability_against_a_diffusion_solve(blobs):
    """Finite differences on two finer grids, extrapolated to zero spacing."""
    medium, times = blobs((5, 6, 8), width=0.8), [0.25, 0.5, 0.75, 1.0]

    def solve(refinement):
        solid = np.kron(medium, np.ones((refinement,) * 3))
        laplacian = sparse.csr_array((1, 1))
        for n in solid.shape:
            ring = sparse.diags_array(
                [1.0, 1, -2, 1, 1], offsets=[1 - n, -1, 0, 1, n - 1], shape=(n, n)
            )
            laplacian = sparse.kronsum(ring * refinement**2, laplacian, format="csr")
        solute = expm_multiply(laplacian, 1 - solid.ravel(), times[0], times[-1], len(times))
        return solid.mean() - solute @ solid.ravel() / (1 - solid).sum()

    direct = (4 * solve(6) - solve(3)) / 3
    assert analyze(medium, times=times)["spreadability"]["excess"] == approx(direct, rel=1e-3)


def test_volume_fraction_variance_against_real_windows(blobs):
    medium, refinement = blobs((10, 12, 14), width=1), 9
    found = analyze(medium)["volume_fraction_variance"]
    fine = np.kron(medium, np.ones((refinement,) * 3))
    distance = np.sqrt(sum(c**2 for c in np.ix_(*(fft.fftfreq(n, 1 / n) for n in fine.shape))))
    for radius, variance in list(zip(*found.values(), strict=True))[::3]:
        window = np.clip(radius * refinement + 0.5 - distance, 0, 1)
        local = fft.irfftn(fft.rfftn(fine) * fft.rfftn(window / window.sum()), fine.shape)
        assert variance == approx(local.var(), rel=5e-3)


class TestOverlappingSpheres:
    radius, pores, shape = 3.5, 0.6, (112, 128, 144)
    density = -np.log(pores) / (4 / 3 * np.pi * radius**3)

    def chi(self, r):
        x = np.minimum(np.asarray(r) / (2 * self.radius), 1)
        return self.pores ** (1 + 1.5 * x - 0.5 * x**3) - self.pores**2

    def moment(self, kernel):
        return integrate.quad(lambda r: self.chi(r) * kernel(r), 0, 2 * self.radius)[0]

    @pytest.fixture(scope="class")
    @classmethod
    def medium(cls):
        rng = np.random.default_rng(0)
        medium = np.zeros(cls.shape, dtype=bool)
        for centre in rng.random((round(cls.density * medium.size), 3)) * cls.shape:
            near = np.ix_(*(int(c) + np.arange(-4, 6) for c in centre))
            inside = sum((n - c) ** 2 for n, c in zip(near, centre, strict=True)) < cls.radius**2
            medium[tuple(n % side for n, side in zip(near, cls.shape, strict=True))] |= inside
        return medium

    @pytest.mark.parametrize("kind", ["box", "image", "slices"])
    @pytest.mark.slow
    def test_against_the_known_autocovariance(self, medium, kind):
        source = {"box": medium, "image": medium[7:, 20:, :100], "slices": list(medium[::4])}[kind]
        time, q = 3.0, 0.25
        # The tolerances hold a few per cent for the voxels' blur, and the scatter between seeds.
        found = analyze(
            source, periodic=kind == "box", times=[time], permittivity=(4, 1), wavenumbers=[q]
        )
        r, chi = (np.array(column[:20]) for column in found["autocovariance"].values())
        assert chi == approx(self.chi(r), abs=0.002)
        walker = self.moment(lambda r: 4 * np.pi * r**2 * np.exp(-(r**2) / (4 * time)))
        excess = walker / (4 * np.pi * time) ** 1.5 / self.pores
        assert found["spreadability"]["excess"][0] == approx(excess, rel=0.05)
        assert found["lp2"] == approx(self.moment(lambda r: r), rel=0.15)
        # Voxels see the slope of χ over one lattice step.
        surface = 4 * (self.chi(0) - self.chi(1))
        assert found["specific_surface"] == approx(surface, rel=0.02)
        k, density = found["spectral_density"].values()
        expected = self.moment(lambda r: 4 * np.pi * r * np.sin(0.6 * r) / 0.6)
        tolerance = 0.2 if kind == "image" else 0.07
        assert np.interp(0.6, k, np.array(density, float)) == approx(expected, rel=tolerance)
        a2 = self.moment(lambda r: q * np.sin(2 * q * r)) + 1j * self.moment(
            lambda r: 2 * q * np.sin(q * r) ** 2
        )
        effective = 1 + 1.5 * 0.4**2 / (0.4 * 0.8 - 0.5 * a2)
        assert found["dielectric"]["real"][0] == approx(effective.real, rel=0.01)
        assert found["dielectric"]["imag"][0] == approx(effective.imag, rel=0.1)


def test_the_edges_of_an_image_are_not_interfaces():
    half = np.broadcast_to(np.arange(40) < 20, (40, 40, 40))
    assert analyze(half)["voxel_face_surface"] == approx(2 / 40)
    image = analyze(half, periodic=False, times=[1, 1e4])
    assert image["voxel_face_surface"] == approx(1 / 39)
    assert image["spreadability"]["excess"][1] is None
    assert image["infinite_medium"]["lp2"] is None


def test_closed_pores_carry_no_flow():
    walls = np.ones((8, 8, 8), dtype=np.uint8)
    walls[1:, 1:, 1:] = 0
    found = analyze(walls)
    assert found["lp2"] > 0
    for key in ("permeability", "permeability_bound"):
        assert found[key] is found["infinite_medium"][key] is None
        assert "percolate" in found["reasons"][key]


def test_several_samples_give_mean_and_standard_error(blobs):
    media = [blobs((24, 24, 24), seed=seed) for seed in range(4)]
    found = analyze(media, times=[2], voxel_size=2.0)
    alone = [analyze(medium, times=[2], voxel_size=2.0) for medium in media]
    assert found["samples"] == alone
    for pick in (
        lambda tree: tree["permeability"],
        lambda tree: tree["spreadability"]["excess"][0],
    ):
        values = [pick(one) for one in alone]
        assert pick(found) == approx(np.mean(values))
        assert pick(found["standard_error"]) == approx(np.std(values, ddof=1) / 2)
    assert found["physical"]["standard_error"]["lp2"] == approx(4 * found["standard_error"]["lp2"])


@given(small_media, st.booleans())
@settings(max_examples=60)
@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_any_medium_gives_finite_json_and_obeys_the_symmetries(medium, periodic):
    assume(0 < medium.sum() < medium.size)
    options = {"periodic": periodic, "times": [0, 0.01], "permittivity": (3, 1), "voxel_size": 1e-6}
    found = analyze(medium, **options)
    json.dumps(found, allow_nan=False)
    json.dumps(analyze([medium, medium.T, 1 - medium], **options), allow_nan=False)
    assert found["spreadability"]["excess"][0] == approx(medium.mean())
    for key in ("lp2", "permeability", "permeability_bound", "anisotropy", "clusters"):
        assert (found[key] is None) == (key in found["reasons"])
    assert analyze(1 - medium, **options)["lp2"] == approx(found["lp2"])
    if periodic and medium.ndim == 3:
        moved = np.roll(medium, 1, axis=1).transpose(2, 0, 1)[::-1]
        assert analyze(np.tile(moved, (1, 2, 1)))["lp2"] == approx(found["lp2"])
        assert analyze(np.kron(medium, np.ones((2, 2, 2))))["lp2"] == approx(4 * found["lp2"])
