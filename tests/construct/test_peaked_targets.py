"""A default K* must be one that can be met, and a target that cannot fill the box must say so."""

import boxes
import numpy as np
import pytest

import hpcmedia


def teubner_strey(shape, a, wavelength, phi):
    q, x = 2 * np.pi * np.min(a) / wavelength, np.linalg.norm(boxes.stretched(shape, a), axis=0)
    base = (1 - 1j * q) ** 2 + x * x
    reduced = 8 * np.pi / abs(base) ** 2 if len(shape) == 3 else 2 * np.pi / q * (base**-0.5).imag
    return phi * (1 - phi) * np.prod(np.broadcast_to(a, len(shape))) * reduced


@pytest.mark.filterwarnings("error::hpcmedia.HpcmediaWarning")
@pytest.mark.parametrize(
    ("size", "a", "wavelength", "phi"),
    [
        (96, 9, 16, 0.4),
        (72, 14, 11, 0.2),
        ((101, 83, 47), 8, 23, 0.5),
        (80, (7, 7, 14), 13, 0.35),
        ((530, 410), 11, 19, 0.45),
        ((530, 410), (12, 24), 20, 0.2),
    ],
)
def test_the_default_kmax_covers_a_peak_and_is_met(size, a, wavelength, phi):
    given = {"size": size, "a": a, "wavelength": wavelength, "phi": phi}
    result = hpcmedia.construct({"model": "teubner-strey", "seed": 1, **given})
    shape, kmax = result.medium.shape, result.settings.kmax
    shells = boxes.shells(shape, a, kmax)
    achieved = boxes.means(shells, boxes.spectral_density(result.medium))
    wanted = boxes.means(shells, teubner_strey(shape, a, wavelength, phi))
    assert np.sqrt(np.mean((achieved / wanted - 1) ** 2)) < 1e-4
    assert kmax > 2 * np.pi / wavelength


def test_a_kmax_too_far_behind_a_peak_is_warned_of():
    settings = {"model": "teubner-strey", "a": 9, "wavelength": 16, "phi": 0.4, "kmax": 0.78}
    assert "leaves too little" in " ".join(hpcmedia.preview(settings)["notes"])


def test_a_spectrum_of_the_wrong_dimensions_is_not_built_in_silence(command):
    k = np.geomspace(0.005, 3.5, 200)
    np.savetxt("2d.txt", np.c_[k, 0.21 * 9 * 2 * np.pi / (1 + 9 * k * k) ** 1.5])
    np.savetxt("3d.txt", np.c_[k, 0.21 * 27 * 8 * np.pi / (1 + 9 * k * k) ** 2])
    line = "construct --phi 0.3 --dry-run --target {} --size {}"
    assert "that it is a 3D medium's" in command(line.format("2d.txt", "40 50 30"))[1]
    assert "that it is a 2D medium's" in command(line.format("3d.txt", "200 150"))[1]
    assert "warning" not in command(line.format("2d.txt", "200 x 150"))[1]


@pytest.mark.parametrize(("a", "warned"), [("2nm", True), ("2mm", True), ("0.5um", False)])
def test_a_length_in_the_wrong_unit_is_warned_of(command, a, warned):
    status, output = command(
        f"construct --model debye --a {a} --voxel-size 1um --phi 0.3 --size 32 --dry-run"
    )
    assert (status, "check --a, and its unit" in output) == (0, warned)


@pytest.mark.parametrize(
    ("model", "a", "size", "warned"),
    [
        ("antihyperuniform", 3, (150, 96, 41), False),
        ("debye", 2, (64, 32), False),
        ("debye", 12, (64, 64), True),
        ("debye", 12, 48, True),
    ],
)
def test_a_box_is_called_small_only_if_it_lacks_long_waves(model, a, size, warned):
    """The mode k = 0 would hold 1 to 2 % of the variance in the first two, and 20 to 40 % else."""
    notes = hpcmedia.preview({"model": model, "a": a, "phi": 0.3, "size": size})["notes"]
    assert any("the box cannot hold" in note for note in notes) == warned
