"""Seeded scans whose no-slip sides cost from little to much. 1 is solid; drive the first axis."""

import numpy as np
from experiments import blobs


def level_cut(random, dimensions=3):
    side = random.integers(24, 72) if dimensions == 3 else random.integers(60, 400)
    shape = (16, side, side) if dimensions == 3 else (48, side)
    width = random.uniform(0.8, 2.5) * random.choice([1, 1, 1, 2], dimensions)
    porosity = random.uniform(0.2 if dimensions == 3 else 0.6, 0.9)
    return blobs(shape, porosity, width, random.integers(2**31))


def lattice(random, round_axes=(0, 1, 2), hollow=False):
    """Spheres or rods, or else tubes, which the sides cut anywhere."""
    cell, shape = random.integers(6, 13), (12, *random.integers(30, 80, 2))
    places = [(line + random.integers(cell)) % cell - cell / 2 + 0.5 for line in np.indices(shape)]
    radius = cell * random.uniform(0.2, 0.45)
    return ((sum(places[axis] ** 2 for axis in round_axes) < radius**2) != hollow).astype(np.uint8)


def cracks(random):
    """A few rough slits, which cross the sides at any angle."""
    shape = (12, *random.integers(40, 80, 2))
    z, y, x = np.indices(shape)
    medium = np.ones(shape, np.uint8)
    for _ in range(random.integers(1, 4)):
        angle, width, phase = random.uniform((0, 2, 0), (np.pi, 9, 6))
        across = (y - random.uniform(0, shape[1])) * np.cos(angle) + np.sin(z / 3 + phase + y / 5)
        medium[abs(across + (x - shape[2] / 2) * np.sin(angle)) < width / 2] = 0
    return medium


def grains(random):
    shape, radius = (16, *random.integers(40, 72, 2)), random.uniform(1.5, 4)
    medium, lines = np.zeros(shape, bool), np.ogrid[tuple(map(slice, shape))]
    solid = random.uniform(0.05, 0.75)
    while medium.mean() < solid:
        centre = random.uniform(-radius, np.add(shape, radius))
        medium |= sum((line - at) ** 2 for line, at in zip(lines, centre, strict=True)) < radius**2
    return medium.astype(np.uint8)


KINDS = {
    "level cut": level_cut,
    "picture": lambda random: level_cut(random, 2),
    "spheres": lattice,
    "rods across": lambda random: lattice(random, (0, 1)),
    "rods along": lambda random: lattice(random, (1, 2)),
    "tubes": lambda random: lattice(random, (1, 2), hollow=True),
    "cracks": cracks,
    "grains": grains,
}
