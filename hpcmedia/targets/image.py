"""The isotropic target that a 2D or 3D voxel image implies."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft

from hpcmedia.analysis.specimen import Specimen
from hpcmedia.analysis.summary import source_summary
from hpcmedia.core.arrays import Floats, Integers
from hpcmedia.core.errors import InputError
from hpcmedia.core.grid import Grid, copies_of
from hpcmedia.core.notes import detail, warning
from hpcmedia.descriptors.autocovariance import Autocovariance, autocovariance, memory_needed
from hpcmedia.descriptors.pairs import face_rates
from hpcmedia.io.images.labels import UnchosenError
from hpcmedia.io.images.samples import read_sample
from hpcmedia.io.limits import check_memory
from hpcmedia.records.image_options import ImageOptions
from hpcmedia.records.settings import grid_of
from hpcmedia.targets import uncertainty
from hpcmedia.targets.inversion import corner, fit_voxel_spectrum
from hpcmedia.targets.scan import Scan
from hpcmedia.targets.target import Target
from hpcmedia.targets.twin import twin_structure, two_phases, with_labels

# The longest lag that is measured, by the number of dimensions.
REACH = {2: 256, 3: 128}
_SMALLEST_SIDE = 8
# Differences in χ(r)/χ(0) above this are worth a word to the user.
_NOTICEABLE = 0.05


def from_settings(settings: Any) -> Target:
    options = ImageOptions.among(vars(settings) | {"dimensions": None})
    every_label = settings.match == "structure" and not options.division
    try:
        sample = read_sample(settings.target_image, options, every_label=every_label)
    except UnchosenError as error:
        hint = ". With --match structure, a twin keeps up to five labels as they are"
        raise InputError(f"{error}{hint * (settings.match != 'structure')}") from None
    sample = two_phases(sample)
    grid = grid_of(settings)
    scan = Scan.of(sample, grid.dimensions)
    target, image = image_target(scan), scan.whole
    if settings.phi not in (None, target.phi):
        raise InputError(f"the image sets φ = {target.phi:.6g}; leave out --phi")
    faces = grid.dimensions * float(np.nanmean(face_rates(*image.voxels, image.sides)))
    target = replace(target, voxel_size=sample.voxel_size, faces=faces)
    if settings.match != "structure":
        tolerance = uncertainty.of_image(image, grid.step)
        return replace(target, summary=source_summary(image), tolerance=tolerance)
    structure, notes = twin_structure(sample, scan, grid.shape, settings.connectivity)
    summary = source_summary(with_labels(sample, image))
    return replace(target, structure=structure, summary=summary, notes=(*scan.notes, *notes))


def image_target(scan: Scan) -> Target:
    """The shortest side of the image's voxels becomes that of the medium's."""
    image = scan.parts[0]
    needed = memory_needed(image.medium.shape, REACH[image.medium.ndim])
    check_memory(f"measuring {scan.name}", needed if image.mask is None else 1.5 * needed)
    whole = scan.whole.periodic and image.mask is None and not image.is_slice
    measure = _from_modes if whole and max(image.sides) == 1 else _from_lags
    return measure(f"image {scan.name}", scan).with_notes(scan.notes)


def _from_lags(name: str, scan: Scan) -> Target:
    """A slice is taken as a section of an isotropic medium, which has the same χ(r)."""
    image, dimensions = scan.parts[0], scan.dimensions
    if max(image.medium.shape) < _SMALLEST_SIDE:
        raise InputError(
            f"{name} is too small to measure; it needs a side of {_SMALLEST_SIDE} voxels or more"
        )
    # As far as lags exist in every direction; a thin slab is measured in its widest plane.
    sides = sorted(np.multiply(image.medium.shape, image.sides).astype(int).tolist())
    side = sides[0] if 3 * sides[0] >= sides[-2] else sides[-2]
    reach = min(REACH[len(sides)], max(side, _SMALLEST_SIDE) // 2)

    def measure(part: Specimen) -> Floats:
        medium, periodic, mask = part.voxels
        found = autocovariance(medium, periodic=periodic, reach=reach, mask=mask, sides=part.sides)
        return found.values

    measured = Autocovariance(scan.correlation(measure))
    distances, means, counts = measured.by_distance
    if image.mask is not None and max(measured.reach) < _SMALLEST_SIDE // 2:
        raise InputError(f"the inside of {name} is too thin to measure; check --outside")
    whole = not image.is_slice and np.ptp(measured.reach) < max(image.sides)
    spectrum = fit_voxel_spectrum(distances, means / means[0], counts, dimensions, whole=whole)
    fit = (
        f"the target reproduces the image's χ(r)/φ₁φ₂ within {spectrum.misfit:.2g} up to "
        f"r = {distances[-1]:.0f}"
    )
    notes = [fit if spectrum.misfit > _NOTICEABLE else detail(fit)]
    if spectrum.misfit > _NOTICEABLE:
        poor = f"that is a poor fit; the image is unlike any isotropic {dimensions}D medium"
        notes.append(warning(poor))
    if image.is_slice:
        notes.append(
            "the slice is taken as a section of an isotropic medium; it says little about small k"
        )
    return spectrum.as_target(name, scan.phi, (*notes, *_caveats(measured)))


def _caveats(measured: Autocovariance) -> list[str]:
    caveats: list[str] = []
    _, radial = measured.radial()
    lasting = np.abs(radial[len(radial) // 2 :]).max() / radial[0]
    if lasting > _NOTICEABLE:
        caveats.append(
            warning(
                f"|χ(r)|/φ₁φ₂ still reaches {lasting:.2f} beyond r = {len(radial) // 2}: the "
                "image is ordered, or small for its features, and the target's small k are "
                "uncertain"
            )
        )
    _, means, _ = measured.by_distance
    _, mean_squares, _ = Autocovariance(measured.values**2).by_distance
    # Far out, χ differs between directions by noise alone.
    correlated = means > 4 * _NOTICEABLE * means[0]
    spread = math.sqrt(abs(mean_squares - means**2)[correlated].max()) / means[0]
    if spread > _NOTICEABLE:
        caveats.append(
            f"the image is anisotropic: χ(r)/φ₁φ₂ varies with direction by up to {spread:.2f} "
            "(standard deviation); the target is its average over directions"
        )
    return caveats


def _from_modes(name: str, scan: Scan) -> Target:
    """Each shell keeps its own mean, so that a box of the same sides is asked for exactly that."""
    volume = scan.whole.medium.reshape(-1, *scan.whole.medium.shape[-2:])
    grid = Grid(volume.shape)
    z, y, x = (grid.squares(grid.half_waves(axis), axis) for axis in range(3))
    in_layer = y[:, None] + x
    copies = np.broadcast_to(copies_of(grid.half_waves(2), grid.shape[2]), in_layer.shape)

    def shell_of(squares: Floats) -> Integers:
        return grid.shells[np.minimum(grid.classes(squares), grid.class_count - 1)]

    sums, counts = np.zeros((2, grid.shells[-1] + 1))
    for square, layer in zip(z, fft.rfftn(volume - np.float32(scan.phi)), strict=True):
        shells = shell_of(square + in_layer).ravel()
        sums += np.bincount(shells, (copies * np.abs(layer) ** 2).ravel(), len(sums))
        counts += np.bincount(shells, copies.ravel(), len(sums))
    filled = np.flatnonzero(counts)[1:]
    means = sums[filled] / counts[filled] / grid.volume

    def density(k: Floats) -> Floats:
        return np.interp(np.ceil(np.asarray(k) / grid.step - 0.5 - 1e-9), filled, means)

    note = (
        f"the target is the image's mean spectrum in each shell, held constant below "
        f"k = {grid.step:.4g}"
    )
    return Target(name, scan.phi, density, (0.0, corner(grid.dimensions)), True, (note,))
