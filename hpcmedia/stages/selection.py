"""The level cut of a field whose planes are spread over ranks."""

import math

import numpy as np

from hpcmedia.core.arrays import Floats, Packed
from hpcmedia.core.packing import pack
from hpcmedia.parallel.group import Group

# A sample of this size brackets the level to about 3 % of the values, at four standard deviations.
_SAMPLE, _DEVIATIONS = 2**14, 4
# Values are scanned in pieces that stay in the cache.
_PIECE = 2**16


def cut(field: Floats, ones: int, group: Group) -> Packed:
    """Exactly the highest `ones` voxels of all ranks' planes; of equal values, the first."""
    level, equal, kept = _select(field.ravel(), ones, group)
    bits = np.empty((*field.shape[:2], -(-field.shape[2] // 8)), np.uint8)
    for plane, packed in zip(field, bits, strict=True):
        above = plane >= level
        if kept < equal:
            ties = np.flatnonzero(plane == level)
            above.ravel()[ties[kept:]] = False
            equal, kept = equal - len(ties), max(kept - len(ties), 0)
        packed[...] = pack(above)
    return bits


def _select(values: Floats, wanted: int, group: Group) -> tuple[float, int, int]:
    """The `wanted`-th highest value; how many of this rank's equal it, and how many are in.

    Each turn keeps only the values between two pivots. The answer is the same for any pivots.
    """
    total, deviations = sum(group.gather_everywhere(len(values))), _DEVIATIONS
    while True:
        sample = np.concatenate(group.gather_everywhere(values[:: total // _SAMPLE | 1].copy()))
        place, exact = len(sample) * (total - wanted) // total, len(sample) == total
        margin = 0 if exact else round(deviations * math.sqrt(len(sample)) / 2)
        low, high = np.sort(sample)[np.clip([place - margin, place + margin], 0, len(sample) - 1)]
        higher, between = _split(values, low, high)
        counts = np.array(group.gather_everywhere((higher, len(between))))
        above, inside = counts.sum(axis=0).tolist()
        if wanted <= above:
            values, total = values[values > high], above
        elif wanted > above + inside:
            values, total, wanted = (
                values[values < low],
                total - above - inside,
                wanted - above - inside,
            )
        elif low == high:
            earlier = int(counts[: group.rank, 1].sum())
            return low, len(between), min(max(wanted - above - earlier, 0), len(between))
        else:
            # With many ties a bracket may leave nothing out; a single pivot always does.
            deviations = _DEVIATIONS * (inside < total)
            values, total, wanted = between, inside, wanted - above


def _split(values: Floats, low: float, high: float) -> tuple[int, Floats]:
    higher, between = 0, [values[:0]]
    for first in range(0, len(values), _PIECE):
        piece = values[first : first + _PIECE]
        above = piece > high
        higher += int(np.count_nonzero(above))
        between.append(piece.take(np.flatnonzero((piece >= low) ^ above)))
    return higher, np.concatenate(between)
