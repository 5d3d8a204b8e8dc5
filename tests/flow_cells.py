"""Seeded periodic cells of smooth shapes, to be sampled by any voxels. Drive the last axis.

Each maker returns the solid as a function of the coordinates, which have the period 1, the number
of dimensions, and the exact permeability if it is known.
"""

import numpy as np

_LATTICES = [
    ([(0, 0, 0)], 1 / 2),
    ([(0, 0, 0), (0.5, 0.5, 0.5)], 3**0.5 / 4),
    ([(0, 0, 0), (0, 0.5, 0.5), (0.5, 0, 0.5), (0.5, 0.5, 0)], 2**0.5 / 4),
]


def sampled(solid, shape, random):
    """The voxels lie anywhere against the shape."""
    lines = np.ogrid[tuple(map(slice, shape))]
    places = [(line + random.random()) / side for line, side in zip(lines, shape, strict=True)]
    return np.broadcast_to(solid(places), shape).astype(np.uint8)


def _wrapped(place):
    return (place + 0.5) % 1 - 0.5


def _dot(vector, places):
    return sum(each * place for each, place in zip(vector, places, strict=True))


def _balls(centres, radius):
    def solid(places):
        squares = [
            sum(_wrapped(x - c) ** 2 for x, c in zip(places, each, strict=True)) for each in centres
        ]
        return np.min(squares, axis=0) < radius**2

    return solid


def tube(random):
    tilt, radius = [(0, 0), (0, 1), (1, 1)][random.integers(3)], random.uniform(0.15, 0.3)
    square = 1 + sum(tilt)

    def solid(places):
        a, b = (_wrapped(places[axis] - tilt[axis] * places[2]) for axis in (0, 1))
        return a * a + b * b - _dot(tilt, (a, b)) ** 2 / square > radius**2

    return solid, 3, np.pi * radius**4 / 8 / square**0.5


def spheres(random):
    return _balls([(0, 0, 0)], random.uniform(0.2, 0.62)), 3, None


def touching_spheres(random):
    return _balls(*_LATTICES[random.integers(3)]), 3, None


def discs(random):
    return _balls([(0, 0)], random.uniform(0.1, 0.46)), 2, None


def level_cut(random, dimensions=3):
    waves, phases = random.integers(-2, 3, (14, dimensions)), random.random(14)

    def field(places):
        pairs = zip(waves, phases, strict=True)
        return sum(np.cos(2 * np.pi * (_dot(wave, places) + phase)) for wave, phase in pairs)

    porosity = random.uniform(0.25, 0.8) if dimensions == 3 else random.uniform(0.65, 0.85)
    level = np.quantile(field(random.random((dimensions, 4000))), porosity)
    return lambda places: field(places) > level, dimensions, None


def orifice(random, dimensions=3):
    """A round hole in a plate, with a round lip."""
    lip, radius = random.uniform((0.04, 0.08), (0.1, 0.3))

    def solid(places):
        inward = radius + lip - np.sqrt(sum(_wrapped(place) ** 2 for place in places[:-1]))
        return _wrapped(places[-1]) ** 2 + np.maximum(inward, 0) ** 2 < lip**2

    return solid, dimensions, None


KINDS = {
    "tube": tube,
    "spheres": spheres,
    "touching spheres": touching_spheres,
    "discs": discs,
    "level cut": level_cut,
    "a picture of a level cut": lambda random: level_cut(random, 2),
    "orifice": orifice,
    "a picture of an orifice": lambda random: orifice(random, 2),
}
