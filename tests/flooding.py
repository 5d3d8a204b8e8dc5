"""Which clusters percolate, by walking from voxel to voxel."""

import itertools

import numpy as np


def crossed_axes(phase, periodic):
    """Bit a is set in a cluster that spans axis a, or that meets its own image along it."""
    bits, places = np.zeros(phase.shape, np.uint8), {}
    for seed in map(tuple, np.argwhere(phase).tolist()):
        if seed in places:
            continue
        places[seed], cluster, winds = seed, [seed], np.zeros(3, bool)
        for voxel in cluster:
            for axis, step in itertools.product(range(3), (-1, 1)):
                place = tuple(at + step * (a == axis) for a, at in enumerate(places[voxel]))
                other = tuple(at % side for at, side in zip(place, phase.shape, strict=True))
                if not phase[other] or (other != place and not periodic):
                    continue
                if other not in places:
                    places[other] = place
                    cluster.append(other)
                elif places[other] != place:
                    winds |= np.not_equal(places[other], place)
        crossed = winds if periodic else np.ptp(cluster, axis=0) + 1 == phase.shape
        bits[tuple(np.transpose(cluster))] = crossed @ [1, 2, 4]
    return bits


def random_phase(seed, shortest=1):
    """Of three different sides, and near the threshold of percolation."""
    random = np.random.default_rng(seed)
    shape = shortest + random.choice(9, 3, replace=False)
    return random.random(shape) < random.uniform(0.25, 0.5)
