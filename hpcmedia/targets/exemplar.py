"""Whether a twin can be made from patches of its scan, and the voxels that those are taken from."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from hpcmedia.analysis.specimen import Specimen
from hpcmedia.core.arrays import Array, Floats, Integers, Medium
from hpcmedia.core.masks import middle
from hpcmedia.stages.twin.patches import level
from hpcmedia.stages.twin.patches.rows import SIDE
from hpcmedia.stages.twin.patches.schedule import FEWEST_PATCHES
from hpcmedia.targets.scan import within

# Of a larger scan only the middle is kept, so that memory and checkpoints have a bound.
_MOST_KEPT = 256**3
# Two phases are better cut from a field unless the scan and the box are as large as these cubes.
_SCAN_SIDE, _BOX_SIDE = 40, 24
# A mirror image is used if its χ/φ₁φ₂ differs by less than this, up to this lag, wherever it is
# above the third. Below that, noise would decide.
_ALIKE, _NEAR, _CORE = 0.08, 16, 0.25
# A voxel's side up to this multiple of the shortest is short enough to measure distances along.
_SHORT = 1.25


def kept_indices(image: Specimen, labels: int) -> Medium:
    """The middle of the scan on cubic voxels, with `labels` outside its mask.

    Long voxels are divided by interpolating the distance from each label's surface between their
    planes (Raya and Udupa, IEEE Trans. Med. Imaging 9, 32, 1990), which leaves no steps.
    """
    indices, sides = image.medium, image.sides
    if image.mask is not None:
        indices = np.where(image.mask, indices, np.uint8(labels))
    in_cubes = tuple(round(n * s) for n, s in zip(indices.shape, sides, strict=True))
    window = middle(in_cubes, _MOST_KEPT)
    own = (slice(round(w.start / s), round(w.stop / s)) for w, s in zip(window, sides, strict=True))
    indices = np.ascontiguousarray(indices[tuple(own)])
    if max(sides) == 1:
        return indices

    def on_cubes(values: Array, order: int) -> Array:
        return ndimage.zoom(values, sides, order=order, mode="nearest", grid_mode=True)

    short = [axis for axis, side in enumerate(sides) if side < _SHORT]
    depths = [
        on_cubes(level.signed_distance(indices, label, labels, 2 * max(sides), short), 1)
        for label in level.channel_labels(labels)
    ]
    finer = (depths[0] < 0 if labels == 2 else np.argmax(depths, axis=0)).astype(np.uint8)
    if image.mask is not None:
        finer[on_cubes(indices, 0) == labels] = labels
    return finer


def obstacle(indices: Medium, labels: int, box: Sequence[int]) -> str | None:
    """Why patches would not do, if so. More than two labels have no other way, so take less."""
    if min(box) < SIDE:
        return f"the box is thinner than a patch of {SIDE} voxels"
    if labels == 2 and math.prod(box) < _BOX_SIDE**3:
        return f"the box is smaller than {_BOX_SIDE}³ voxels"
    fewest = (_SCAN_SIDE - SIDE + 1) ** 3 if labels == 2 else FEWEST_PATCHES
    if np.count_nonzero(level.whole_patches(indices < labels)) < fewest:
        side = round(math.cbrt(fewest)) + SIDE - 1
        return f"the scan holds fewer patches than one of {side}³ voxels"
    if not all((indices == label).any() for label in range(labels)):
        return "the middle of the scan, which patches are taken from, lacks a phase"
    return None


def mirrors_for(correlations: Sequence[Floats]) -> Integers:
    """Those that leave every label's χ as it is. Reversing all three axes always does."""
    near = np.array([within(each, [_NEAR] * 3) for each in correlations])

    def change(mirror: int) -> float:
        image = level.mirrored(near, mirror)
        return float(np.abs(near - image)[near + image > 2 * _CORE].max())

    return np.array([n for n in range(8) if change(min(n, 7 - n)) < _ALIKE])
