"""Finding each patch of a twin in the scan, and laying the patches found over each other.

A *source* is (mirror, z, y, x): a patch's first corner in a mirror image of the scan. Bits 4, 2 and
1 of `mirror` reverse z, y and x. The search is PatchMatch (Barnes et al., ACM Trans. Graph. 28, 24,
2009), with random candidates drawn from among the patches whose eight octants look alike.
"""

from typing import NamedTuple

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Integers, Mask
from hpcmedia.core.compiling import helper, kernel
from hpcmedia.stages.twin.patches.rows import SIDE, add_row, plane_distance

HALF = SIDE // 2
# A patch's key is its octants' codes as the digits of a number in this base, modulo KEYS.
BASE, KEYS = 5, 2**16
_NEIGHBOURS, _NEARBY = 6, 4


class Library(NamedTuple):
    """The patches of a scan at one level.

    features: [reversed along x or not, channel, z, y, x], below 128. mirrors: those allowed.
    usable: by first corner, whether the patch is inside the sample.
    places: the usable corners, as flat indices in order of their keys. starts: where each key's do.
    """

    features: Array
    mirrors: Integers
    usable: Mask
    places: Integers
    starts: Integers


class Tiling(NamedTuple):
    """The first corners of a twin's patches along each axis, and the sides of its periodic box."""

    z: Integers
    y: Integers
    x: Integers
    box: tuple[int, int, int]


class Fees(NamedTuple):
    """prices: for using each block of the scan, whose side is 2 to the power of `coarseness`.

    crowded: by `shift_keys`, whether so many patches have that shift that no other may take it.
    """

    prices: Floats
    coarseness: int
    crowded: Mask


@helper
def _mixed(state: int) -> int:
    """The next of a stream of random numbers below 2⁶³, by SplitMix64's mixer."""
    z = np.uint64(state) + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@helper
def _mirrored(usable: Mask, mirror: int, z: int, y: int, x: int) -> tuple[int, int, int]:
    """From a corner in a mirror image to that of the same patch in the scan, or back."""
    depth, rows, columns = usable.shape
    return (
        depth - 1 - z if mirror & 4 else z,
        rows - 1 - y if mirror & 2 else y,
        columns - 1 - x if mirror & 1 else x,
    )


@helper
def _walk(features: Array, mirror: int, z: int, y: int, x: int) -> tuple[int, int, int]:
    """Where a source begins in the flat features, and the steps to its next plane and row."""
    _, channels, depth, rows, columns = features.shape
    z, y = depth - 1 - z if mirror & 4 else z, rows - 1 - y if mirror & 2 else y
    first = (((mirror & 1) * channels * depth + z) * rows + y) * columns + x
    return first, rows * columns * (-1 if mirror & 4 else 1), -columns if mirror & 2 else columns


@helper
def _distance(patch: Array, features: Array, source: tuple[int, ...], limit: float) -> int:
    first, down, across = _walk(features, source[0], source[1], source[2], source[3])
    _, channels, depth, rows, columns = features.shape
    total = 0
    for plane in range(SIDE):
        for channel in range(channels):
            at = first + channel * depth * rows * columns + plane * down
            total += plane_distance(patch, (channel * SIDE + plane) * SIDE**2, features, at, across)
        if plane & 1 and total > limit:
            break
    return total


@helper
def _shift_key(tiling: Tiling, i: int, j: int, k: int, source: tuple[int, ...]) -> int:
    """The same for all patches of a piece that is taken whole."""
    depth, rows, columns = tiling.box
    key = source[0] * depth + (source[1] - tiling.z[i]) % depth
    key = key * rows + (source[2] - tiling.y[j]) % rows
    return key * columns + (source[3] - tiling.x[k]) % columns


@kernel
def shift_keys(tiling: Tiling, sources: Integers, keys: Integers) -> None:
    for i, j, k in np.ndindex(keys.shape):
        keys[i, j, k] = _shift_key(tiling, i, j, k, _source(sources, i, j, k))


@helper
def _source(sources: Integers, i: int, j: int, k: int) -> tuple[int, int, int, int]:
    at = sources[i, j, k]
    return np.int64(at[0]), np.int64(at[1]), np.int64(at[2]), np.int64(at[3])  # type: ignore[return-value]


@helper
def _step(corners: Integers, side: int, at: int, forwards: int) -> tuple[int, int]:
    """The next or the last patch along an axis, and how far this one lies beyond it."""
    other = at + 2 * forwards - 1
    turns = (other >= len(corners)) - (other < 0)
    other -= turns * len(corners)
    return other, corners[at] - corners[other] - turns * side


@helper
def _alike(library: Library, codes: Array, z: int, y: int, x: int, random: int) -> tuple[int, ...]:
    """A random source whose octants have the codes of the twin's patch here, or else any."""
    mirror, key = library.mirrors[(random & 255) % len(library.mirrors)], 0
    for octant in range(8):
        own = octant ^ mirror
        key = (
            key * BASE
            + codes[z + (own >> 2) * HALF, y + (own >> 1 & 1) * HALF, x + (own & 1) * HALF]
        )
    first, last = library.starts[key % KEYS], library.starts[key % KEYS + 1]
    if first == last:
        first, last = 0, len(library.places)
    place = library.places[first + ((random >> 32) * (last - first) >> 31)]
    _, rows, columns = library.usable.shape
    corner = place // (rows * columns), place // columns % rows, place % columns
    w, v, u = _mirrored(library.usable, mirror, corner[0], corner[1], corner[2])
    return mirror, w, v, u


@kernel
def match_plane(
    library: Library,
    tiling: Tiling,
    fees: Fees,
    twin: Array,
    codes: Array,
    before: Integers,
    sources: Integers,
    distances: Floats,
    i: int,
    draws: int,
    seed: int,
    patch: Array,
) -> None:
    """Improve the sources of plane `i`. Those of other planes are read from `before`.

    twin: [channel, z, y, x], and `codes`, both continued across the far faces.
    """
    usable, count = library.usable, len(tiling.y) * len(tiling.x)
    for turn in range(count):
        j, k = divmod(turn if seed & 1 else count - 1 - turn, len(tiling.x))
        z, y, x = tiling.z[i], tiling.y[j], tiling.x[k]
        for channel in range(len(twin)):
            for plane in range(SIDE):
                for row in range(SIDE):
                    line, into = twin[channel, z + plane, y + row, x:], patch[channel, plane, row]
                    for column in range(SIDE):
                        into[column] = line[column]
        best, lowest, random = _source(sources, i, j, k), np.inf, seed + i * count + turn
        for trial in range(-1, _NEIGHBOURS + draws + _NEARBY):
            mirror, w, v, u = best
            if trial >= _NEIGHBOURS + draws:
                random = _mixed(random)
                w, v, u = w + random % 3 - 1, v + random // 3 % 3 - 1, u + random // 9 % 3 - 1
            elif trial >= _NEIGHBOURS:
                random = _mixed(random)
                mirror, w, v, u = _alike(library, codes, z, y, x, random)
            elif trial >= 4:
                other, gap = _step(tiling.z, tiling.box[0], i, trial & 1)
                mirror, w, v, u = _source(before, other, j, k)
                w += gap
            elif trial >= 2:
                other, gap = _step(tiling.y, tiling.box[1], j, trial & 1)
                mirror, w, v, u = _source(sources, i, other, k)
                v += gap
            elif trial >= 0:
                other, gap = _step(tiling.x, tiling.box[2], k, trial & 1)
                mirror, w, v, u = _source(sources, i, j, other)
                u += gap
            source = mirror, w, v, u
            if not (0 <= w < usable.shape[0] and 0 <= v < usable.shape[1]):
                continue
            if not 0 <= u < usable.shape[2] or (source == best and lowest < np.inf):
                continue
            w, v, u = _mirrored(usable, mirror, w, v, u)
            fee = fees.prices[w >> fees.coarseness, v >> fees.coarseness, u >> fees.coarseness]
            if fee >= lowest or not usable[w, v, u]:
                continue
            distance = _distance(patch, library.features, source, lowest - fee)
            if distance + fee >= lowest:
                continue
            key = _shift_key(tiling, i, j, k, source) % len(fees.crowded)
            if lowest == np.inf or not fees.crowded[key]:
                best, lowest, distances[i, j, k] = source, distance + fee, distance
        for part in range(4):
            sources[i, j, k, part] = best[part]


@kernel
def vote_plane(
    features: Array,
    tiling: Tiling,
    sources: Integers,
    weights: Floats,
    window: Floats,
    z: int,
    ones: Array,
    sums: Floats,
) -> None:
    """Add up the patches over plane `z`, in sums[channel, y, x], with their weights as a last one.

    `sums` reaches SIDE voxels beyond the far faces.
    """
    _, channels, depth, rows, columns = features.shape
    _, height, width = sums.shape
    for i in range(len(tiling.z)):
        plane = (z - tiling.z[i]) % tiling.box[0]
        if plane >= SIDE:
            continue
        for j in range(len(tiling.y)):
            for k in range(len(tiling.x)):
                mirror, w, v, u = _source(sources, i, j, k)
                first, down, across = _walk(features, mirror, w, v, u)
                for row in range(SIDE):
                    weight = weights[i, j, k] * window[plane] * window[row]
                    at, origin = (tiling.y[j] + row) * width + tiling.x[k], first + plane * down
                    origin += row * across
                    for _ in range(channels):
                        add_row(sums, at, features, origin, window, weight)
                        at, origin = at + height * width, origin + depth * rows * columns
                    add_row(sums, at, ones, 0, window, weight)
