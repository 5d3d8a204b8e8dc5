"""From a field for each label to labels with exactly the wanted numbers of voxels."""

from collections.abc import Sequence

import numpy as np

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.core.packing import unpack
from hpcmedia.parallel.group import Group
from hpcmedia.stages.selection import cut

_SAMPLE, _SWEEPS = 2**16, 8


def counts_of(shares: Floats, ones: int, volume: int) -> list[int]:
    """Whole numbers that add up to the volume. All but the first add up to `ones`."""
    exact = shares[1:] / shares[1:].sum() * ones
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: ones - counts.sum()]] += 1
    return [volume - ones, *counts.tolist()]


def labelled(fields: Floats, counts: Sequence[int]) -> Medium:
    """Each voxel takes the label whose field is highest, after an offset for each.

    Two labels have one field, whose highest voxels take the first.
    """
    if len(fields) == 1:
        return 1 - _highest(fields[0], counts[0])
    offsets = _offsets(fields, counts)
    indices, free = np.zeros(fields.shape[1:], np.uint8), np.ones(fields.shape[1:], np.uint8)
    for label, count in enumerate(counts[:-1]):
        rival = fields[-1] + offsets[-1]
        for other in range(label + 1, len(counts) - 1):
            np.maximum(rival, fields[other] + offsets[other], out=rival)
        lead = np.subtract(fields[label], rival, out=rival)
        if label:
            lead -= (1 - free) * (2 * np.ptp(lead) + 1)
        free -= _highest(lead, count)
        indices += free
    return indices


def _highest(field: Floats, count: int) -> Medium:
    if not count:
        return np.zeros(field.shape, np.uint8)
    return unpack(cut(field, count, Group()), field.shape[2])


def _offsets(fields: Floats, counts: Sequence[int]) -> Floats:
    """Those that give each label its share of a sample of the voxels."""
    chosen = np.sort(np.random.default_rng(0).integers(fields[0].size, size=_SAMPLE))
    sample = fields.reshape(len(fields), -1).take(chosen, axis=1)
    offsets = np.zeros(len(fields), np.float32)
    for _ in range(_SWEEPS):
        for label, count in enumerate(counts):
            lag = np.delete(sample + offsets[:, None], label, 0).max(axis=0) - sample[label]
            place = min(count * _SAMPLE // sum(counts), _SAMPLE - 1)
            offsets[label] = np.partition(lag, place)[place]
    return offsets
