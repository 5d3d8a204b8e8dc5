"""Smooth bodies, sampled at the centres of voxels of any sides."""

import numpy as np


def centres(length, sides):
    """Of a cube of this length about the origin, along each axis of the array."""
    return np.ix_(*((np.arange(round(length / side)) + 0.5) * side - length / 2 for side in sides))


def turned(length, sides, seed):
    """The same in a frame turned at random, and off the lattice; with that frame's axes as rows."""
    rng = np.random.default_rng(seed)
    frame = np.linalg.qr(rng.normal(size=(len(sides),) * 2))[0]
    places = [each + rng.uniform(-0.2, 0.2) for each in centres(length, sides)]
    return [
        sum(place * part for place, part in zip(places, row, strict=True)) for row in frame
    ], frame


def ball(length, radius, sides=(1, 1, 1)):
    return sum(each**2 for each in turned(length, sides, 0)[0]) < radius**2


def layers(length, waves, sides=(1, 1, 1), share=0.5):
    """Periodic, with so many layers along each axis. Their surface is 2|waves|/length."""
    phase = sum(place * n for place, n in zip(centres(length, sides), waves, strict=True))
    return (phase / length + 0.0123) % 1 < share


def size_of(sides):
    """As `voxel_size`, in which the shortest side is a metre, so that voxel units are SI."""
    return [float(side) for side in sides[::-1]]
