"""Connected pores, found block by block. tests/solving/on_ranks.py does the same on ranks."""

import flooding
import numpy as np
import pytest

from hpcmedia.descriptors.percolation import crossed_axes
from hpcmedia.parallel import threads
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World


def found(phase, periodic):
    return crossed_axes(Slab.whole(phase), periodic, World()).values


@pytest.mark.parametrize("blocks", [1, 2, 3, 5, 9])
@pytest.mark.parametrize("periodic", [True, False])
def test_against_a_walk_from_voxel_to_voxel(blocks, periodic):
    kinds = set()
    with threads.using(blocks):
        for seed in range(40 * blocks, 40 * blocks + 40):
            phase = flooding.random_phase(seed)
            expected = flooding.crossed_axes(phase, periodic)
            np.testing.assert_array_equal(found(phase, periodic), expected, f"seed {seed}")
            kinds.update(expected[phase].tolist())
    assert len(kinds) >= 6


@pytest.mark.parametrize(
    ("moves", "bits"),
    [("zzzyyzzzyy" * 2, 0b011), ("ZZZYYzzzyy", 0), ("ZZXXzzxx", 0), ("zzxxzzz", 0), ("z" * 6, 1)],
    ids=["a helix of two boxes", "a loop", "another loop", "a path that misses itself", "a rod"],
)
def test_paths_through_the_faces_of_blocks_and_of_the_box(moves, bits):
    phase, at = np.zeros((6, 8, 5), bool), np.zeros(3, int)
    phase[0, 0, 0] = True
    for move in moves:
        at["zyx".index(move.lower())] += 1 if move.islower() else -1
        phase[tuple(at % phase.shape)] = True
    for blocks in (1, 4, 6):
        with threads.using(blocks):
            np.testing.assert_array_equal(found(phase, True), phase * bits)
