"""What `--match structure` takes from a scan."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import ndimage

from hpcmedia.analysis.specimen import Specimen
from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.core.masks import inner_box, volume_fraction
from hpcmedia.descriptors.autocovariance import autocovariance
from hpcmedia.descriptors.pairs import unlike_share
from hpcmedia.records.structure import Structure
from hpcmedia.stages.twin.pore_measures import PORE_MEASURES
from hpcmedia.targets.scan import Scan, within

# The longest lag that is matched.
_REACH = 128
# A volume with a side below this tells too little across it, and is taken as slices.
_THINNEST = 12
# The correction of the first lags fades over this many voxels.
_NEAR = 4
# Where χ/φ₁φ₂ is above this, its shape tells how a slice's features lie.
_CORE = 0.2


def structure_of(scan: Scan, box: Sequence[int]) -> tuple[Structure, list[str]]:
    """For a box of these sides along z, y and x, with what the user should be told."""
    image, notes = scan.whole, list[str]()
    if sorted(scan.parts[0].medium.shape)[-2] < _THINNEST:
        raise InputError(
            f"{scan.name} is too small for --match structure, which needs two sides of "
            f"{_THINNEST} voxels or more; leave that out"
        )
    reach = [min(_REACH, (side - 1) // 2) for side in box]
    correlation = scan.correlation(partial(_correlation, reach=max(reach)))
    correlation = correlation.reshape(-1, *correlation.shape[-2:])
    shape = (1, *image.medium.shape)[-3:]
    across = int(np.argmin(shape))
    if sliced := scan.dimensions == 3 and shape[across] < _THINNEST:
        plane = correlation.take(correlation.shape[across] // 2, across)
        correlation = np.moveaxis(_revolved(plane), 0, across)
        notes.append(
            f"a slice cannot tell what lies along {'zyx'[across]}: that axis is taken to be like "
            "the slice's longest direction, and connectivity is inferred from the slice's Euler "
            "characteristic and chords"
        )
    correlation = np.ascontiguousarray(within(correlation, reach), np.float32)
    if not sliced and (values := _solved(scan, notes)) is not None:
        return Structure(correlation, "volume", values), notes
    measure = f"slices across {'zyx'[across]}"
    values = PORE_MEASURES[measure].of(image.medium, False, image.mask)
    return Structure(correlation, measure, values), notes


def _solved(scan: Scan, notes: list[str]) -> Floats | None:
    """The tortuosities, if they can tell anything. Otherwise a note says why not."""
    (medium, periodic, mask), sides = scan.parts[0].voxels, scan.whole.sides
    box = (slice(None),) if mask is None else inner_box(mask)
    if box is None or min(medium[box].shape) < _THINNEST:
        notes.append("no box fits inside the sample, so connectivity is inferred from its slices")
        return None
    if len(scan.parts) == 1:
        values = PORE_MEASURES["volume"].of(medium[box], periodic and mask is None, sides=sides)
        # In 2D only one phase can span, so closed pores are usual, and tell little.
        if scan.dimensions == 3 or values.all():
            if mask is not None:
                listed = " × ".join(map(str, medium[box].shape))
                notes.append(f"connectivity is measured in a box of {listed} inside the sample")
            return values
    notes.append("connectivity is matched by the image's Euler characteristic and chords")
    return None


def _correlation(part: Specimen, reach: int) -> Floats:
    """χ/φ₁φ₂, with its first lags made to agree with the count of faces.

    Pairs leave out a scan's border, whose φ is not quite the whole's. That shifts χ slightly, which
    is much beside its first fall, and so would misstate the surface.
    """
    medium, periodic, mask = part.voxels
    phi = volume_fraction(medium, mask)
    measured = autocovariance(medium, periodic=periodic, reach=reach, mask=mask, sides=part.sides)
    lags = np.ix_(*(np.abs(np.arange(-n, n + 1)) for n in measured.reach))
    shift = np.zeros(measured.values.shape)
    for axis in np.flatnonzero(measured.reach):
        first = phi * (1 - phi) - unlike_share(medium, int(axis), 1, periodic, mask) / 2
        shift += (first - measured.along(int(axis))[1]) * lags[axis]
    values = measured.values + shift * np.exp((1 - sum(lags)) / _NEAR)
    return values / (phi * (1 - phi))


def _revolved(plane: Floats) -> Floats:
    """[new axis, …]: a slice's χ, turned about the direction in which it falls fastest."""
    reach = np.array(plane.shape) // 2
    lags = np.indices(plane.shape) - reach[:, None, None]
    labels, _ = ndimage.label(plane > _CORE)
    weights = (labels == labels[tuple(reach)]) * (plane - _CORE)
    _, directions = np.linalg.eigh(np.einsum("iab,jab,ab->ij", lags, lags, weights))
    short, long = (direction[:, None, None] for direction in directions.T)
    axial, radial = (np.sum(lags * each, axis=0) for each in (short, long))
    layers = []
    for height in range(reach.max() + 1):
        radius = np.hypot(radial, height)
        # The two halves of the slice blend into each other around the axis.
        ahead = (1 + radial / np.maximum(radius, math.ulp(1))) / 2
        one, other = (
            ndimage.map_coordinates(
                plane, reach[:, None, None] + axial * short + sign * radius * long, order=1
            )
            for sign in (1, -1)
        )
        layers.append(ahead * one + (1 - ahead) * other if height else plane)
    return np.array(layers[:0:-1] + layers, np.float32)
