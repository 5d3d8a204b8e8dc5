"""What a twin is compared with its scan by. Where that is short, it shares no code with the fit."""

import itertools
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

import hpcmedia
from hpcmedia.core.arrays import Floats, Mask, Medium
from hpcmedia.descriptors.interfaces import find_interfaces
from hpcmedia.descriptors.thickness import local_thickness
from hpcmedia.descriptors.triple_lines import find_triple_lines
from hpcmedia.descriptors.wedges import with_wedges

_CUBES = (1.0, 1.0, 1.0)
# More diameters than any local thickness has.
_DIAMETERS = 100
# A window of this side is a copy if it has at most so many wrong voxels for each face in it.
_WINDOW, _WRONG = 8, 1 / 3


@dataclass(frozen=True)
class Measures:
    """chi, by_pairs: [label, axis, lag] over φ₁φ₂, as ⟨(I − φ)(I′ − φ)⟩ and as ⟨I I′⟩ − φ². They
        differ in a scan whose borders do not have the φ of the whole.
    surfaces: each label's voxel faces, and its smooth area. lines: the same two for triple lines.
    transport: the tortuosity and permeability of label 0, with sealed sides.
    """

    chi: Floats
    by_pairs: Floats
    surfaces: Floats
    thickness: Floats
    lines: Floats
    transport: Floats

    @classmethod
    def of(cls, indices: Medium, periodic: bool, reach: int) -> "Measures":
        labels = range(indices.max() + 1)
        pairs = [[_pairs(indices == n, axis, periodic, reach) for axis in range(3)] for n in labels]
        chi, by_pairs, unlike = np.transpose(pairs, (2, 0, 1, 3))
        voxels = indices, periodic, None, _CUBES
        areas = with_wedges(find_interfaces(*voxels).areas, *voxels)
        smooth = [sum(areas[pair] for pair in areas if n in pair) for n in labels]
        thick = local_thickness(*voxels, len(labels)).shares
        lines = sum(find_triple_lines(*voxels).values())
        return cls(
            chi,
            by_pairs,
            np.array([unlike[..., 1].sum(axis=1), smooth]),
            np.pad(thick, ((0, 0), (0, _DIAMETERS - thick.shape[1]))),
            np.array([_triple_edges(indices), lines]),
            _transport(indices),
        )


def _pairs(phase: Mask, axis: int, periodic: bool, reach: int) -> Floats:
    """By lag: both forms of χ/φ₁φ₂, and the share of pairs that are unlike."""
    planes, phi, found = np.ascontiguousarray(np.moveaxis(phase, axis, 0)), phase.mean(), []
    for lag in range(reach + 1):
        far = np.roll(planes, -lag, 0) if periodic else planes[lag:]
        near = planes[: len(far)]
        both, one, other = (np.count_nonzero(each) / far.size for each in (near & far, near, far))
        chi = np.array([both - phi * (one + other - phi), both - phi**2]) / (phi * (1 - phi))
        found.append([*chi, one + other - 2 * both])
    return np.transpose(found)


def _triple_edges(indices: Medium) -> float:
    """Per volume, the voxel edges that have three labels or more around them."""
    total = 0.0
    for axis in range(3):
        bits = (1 << np.moveaxis(indices, axis, 2)).astype(np.uint8)
        around = bits[1:, 1:] | bits[1:, :-1] | bits[:-1, 1:] | bits[:-1, :-1]
        total += np.mean(np.unpackbits(around[..., None], -1).sum(-1, np.uint8) > 2)
    return float(total)


def _transport(indices: Medium) -> Floats:
    """Tortuosity and permeability, each from the mean of three directions' fluxes."""
    solid = np.minimum(indices, 1)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        found = hpcmedia.solve(solid, periodic=False, tol=0.03)
        diffusivity, permeability = (
            np.mean([found[name][axis] for axis in "xyz"])
            for name in ("diffusivity", "permeability")
        )
        return np.array([(1 - solid.mean()) / diffusivity, permeability])


def between_halves(scan: Medium) -> Floats:
    """The largest ratio of two halves' tortuosities, and that of their permeabilities."""
    halves = np.array([[*map(_transport, np.array_split(scan, 2, axis))] for axis in range(3)])
    with np.errstate(all="ignore"):
        return np.asarray((halves.max(axis=1) / halves.min(axis=1)).max(axis=0))


def largest_copy(twin: Medium, scan: Medium) -> float:
    """As a share of the twin's volume. It knows nothing of where the patches came from.

    Each mirror image of the scan is laid on the twin at the shift where their surfaces agree best.
    Windows that hold little surface do not count, since they agree by chance.
    """
    modes = fft.rfftn(ndimage.laplace(twin.astype(np.float32), mode="wrap"))
    edges, largest = ndimage.laplace(scan.astype(np.float32)), 0
    allowed = _allowed(twin)
    allowed[allowed < allowed[allowed > 1e-4].mean() / 2] = -np.inf
    for z, y, x in itertools.product((1, -1), repeat=3):
        image, folded = scan[::z, ::y, ::x], _folded(edges[::z, ::y, ::x], len(twin))
        agreement = fft.irfftn(modes * fft.rfftn(folded).conj(), twin.shape)
        shifts = zip(np.unravel_index(agreement.argmax(), twin.shape), scan.shape, strict=True)
        under = np.ix_(*((shift + np.arange(side)) % len(twin) for shift, side in shifts))
        wrong = ndimage.uniform_filter(twin[under] != image, _WINDOW, np.float32)
        pieces, count = ndimage.label(wrong < (allowed[under] + _allowed(image)) / 2)
        if count:
            piece = pieces == np.bincount(pieces.ravel())[1:].argmax() + 1
            largest = max(largest, int(np.count_nonzero(ndimage.maximum_filter(piece, _WINDOW))))
    return min(largest / twin.size, 1)


def _allowed(medium: Medium) -> Floats:
    faces = np.sum([medium != np.roll(medium, 1, axis) for axis in range(3)], 0, np.float32)
    return _WRONG * ndimage.uniform_filter(faces, _WINDOW, mode="wrap")


def _folded(values: Floats, side: int) -> Floats:
    """The sum of its parts, as they fall into a periodic cube."""
    whole = np.pad(values, [(0, -n % side) for n in values.shape])
    return whole.reshape([m for n in whole.shape for m in (n // side, side)]).sum(axis=(0, 2, 4))
