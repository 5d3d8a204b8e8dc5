"""The isotropic target that a 2D or 3D voxel image implies."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft

from hpcmedia.analysis.traits import source_traits
from hpcmedia.core.arrays import Floats, Mask, Medium
from hpcmedia.core.errors import InputError
from hpcmedia.core.masks import trimmed, volume_fraction
from hpcmedia.descriptors.autocovariance import Autocovariance, autocovariance, memory_needed
from hpcmedia.descriptors.surface import voxel_face_area
from hpcmedia.io.images.samples import Sample, read_sample
from hpcmedia.io.limits import check_memory
from hpcmedia.records.settings import TARGET_KINDS
from hpcmedia.targets import uncertainty
from hpcmedia.targets.inversion import corner, fit_voxel_spectrum
from hpcmedia.targets.structure import structure_of
from hpcmedia.targets.target import Target

# The longest lag that is measured, by the number of dimensions.
REACH = {2: 256, 3: 128}
_SMALLEST_SIDE = 8
# Differences in χ(r)/χ(0) above this are worth a word to the user.
_NOTICEABLE = 0.05


def target_from_image(
    name: str, medium: Medium, periodic: bool, mask: Mask | None = None
) -> Target:
    """A slice is taken as a section of an isotropic medium, which has the same χ(r)."""
    medium, mask = trimmed(medium, mask, periodic)
    phi = volume_fraction(medium, mask)
    if periodic and mask is None and medium.ndim == 3 and len(set(medium.shape)) == 1:
        return _from_periodic_cube(name, medium, phi)
    if max(medium.shape) < _SMALLEST_SIDE:
        raise InputError(
            f"{name} is too small to measure; it needs a side of {_SMALLEST_SIDE} voxels or more"
        )
    # As far as lags exist in every direction; a thin slab is measured in its widest plane.
    sides = sorted(medium.shape)
    side = sides[0] if 3 * sides[0] >= sides[-2] else sides[-2]
    reach = min(REACH[medium.ndim], max(side, _SMALLEST_SIDE) // 2)
    measured = autocovariance(medium, periodic=periodic, reach=reach, mask=mask)
    distances, means, counts = measured.by_distance()
    if mask is not None and max(measured.reach) < _SMALLEST_SIDE // 2:
        raise InputError(f"the inside of {name} is too thin to measure; check --outside")
    whole_sphere = measured.reach == (max(measured.reach),) * 3
    spectrum = fit_voxel_spectrum(distances, means / means[0], counts, 3, whole=whole_sphere)
    notes = [
        f"the target reproduces the image's χ(r)/φ₁φ₂ within {spectrum.misfit:.2g} up to "
        f"r = {distances[-1]:.0f}"
    ]
    if spectrum.misfit > _NOTICEABLE:
        notes.append("warning: that is a poor fit; the image is unlike any isotropic 3D medium")
    if medium.ndim == 2:
        notes.append(
            "the slice is taken as a section of an isotropic medium; it says little about small k"
        )
    return spectrum.as_target(name, phi, (*notes, *_caveats(measured)))


def _caveats(measured: Autocovariance) -> list[str]:
    caveats = []
    _, radial = measured.radial()
    lasting = np.abs(radial[len(radial) // 2 :]).max() / radial[0]
    if lasting > _NOTICEABLE:
        caveats.append(
            f"warning: |χ(r)|/φ₁φ₂ still reaches {lasting:.2f} beyond r = {len(radial) // 2}: the "
            "image is ordered, or small for its features, and the target's small k are uncertain"
        )
    _, means, _ = measured.by_distance()
    _, mean_squares, _ = Autocovariance(measured.values**2).by_distance()
    # Far out, χ differs between directions by noise alone.
    correlated = means > 4 * _NOTICEABLE * means[0]
    spread = math.sqrt(abs(mean_squares - means**2)[correlated].max()) / means[0]
    if spread > _NOTICEABLE:
        caveats.append(
            f"the image is anisotropic: χ(r)/φ₁φ₂ varies with direction by up to {spread:.2f} "
            "(standard deviation); the target is its average over directions"
        )
    return caveats


def _from_periodic_cube(name: str, medium: Medium, phi: float) -> Target:
    """Each shell keeps its own mean, so that a box of the same size is asked for exactly that."""
    size = len(medium)
    transform = fft.rfftn(medium - np.float32(phi))
    full, half = fft.fftfreq(size, 1 / size), fft.rfftfreq(size, 1 / size)
    in_layer = full[:, None] ** 2 + half**2
    # The half transform lists a mode without its mirror image, except on its edge planes.
    copies = np.broadcast_to(np.where((half == 0) | (2 * half == size), 1.0, 2.0), in_layer.shape)
    sums, counts = np.zeros((2, math.ceil(math.sqrt(3) * size / 2) + 2))
    for n, layer in zip(full, transform, strict=True):
        shells = np.rint(np.sqrt(n * n + in_layer)).astype(int).ravel()
        sums += np.bincount(shells, (copies * np.abs(layer) ** 2).ravel(), len(sums))
        counts += np.bincount(shells, copies.ravel(), len(sums))
    filled = np.flatnonzero(counts)[1:]
    means = sums[filled] / counts[filled] / medium.size

    def density(k: Floats) -> Floats:
        return np.interp(np.rint(np.asarray(k) * size / (2 * math.pi)), filled, means)

    note = (
        f"the target is the image's mean spectrum in each shell, held constant below "
        f"k = {2 * math.pi / size:.4g}"
    )
    return Target(name, phi, density, (0.0, corner(3)), True, (note,))


def from_settings(settings: Any) -> Target:
    given = {name: getattr(settings, name) for name in TARGET_KINDS["target_image"]}
    options = {name: value for name, value in given.items() if value is not None}
    sample = read_sample(settings.target_image, **options, voxel_size=settings.voxel_size)
    target = image_target(sample)
    if settings.phi not in (None, target.phi):
        raise InputError(f"the image sets φ = {target.phi:.6g}; leave out --phi")
    traits = source_traits(sample.medium, sample.periodic, sample.mask)
    faces = voxel_face_area(sample.medium, sample.periodic, sample.mask)
    target = replace(target, voxel_size=sample.voxel_size, traits=traits, faces=faces)
    if settings.match != "structure":
        return replace(target, tolerance=uncertainty.of_image(sample, settings.size))
    structure, notes = structure_of(sample, settings.size)
    return replace(target, structure=structure, notes=(*sample.notes, *notes))


def image_target(sample: Sample) -> Target:
    """From a 2D or 3D image, whose voxels become the medium's voxels."""
    medium = sample.medium
    needed = memory_needed(medium.shape, REACH[medium.ndim])
    check_memory(f"measuring {sample.name}", needed if sample.mask is None else 1.5 * needed)
    target = target_from_image(f"image {sample.name}", medium, sample.periodic, sample.mask)
    return target.with_notes(sample.notes)
