"""Seeded media on which iterations stall, or hide a slow mode. 1 is solid; drive the last axis."""

import numpy as np
from experiments import blobs


def chambers(seed, shape, porosity=1.0):
    """Wide spaces between thin walls, each with a pinhole or two."""
    random = np.random.default_rng(seed)
    medium = blobs(shape, porosity, 2, seed)
    for place in random.choice(shape[-1] // 6 - 1, random.integers(1, 5), replace=False):
        start, thickness = 6 * place + 4, random.integers(1, 3)
        medium[..., start : start + thickness] = 1
        for _ in range(random.integers(1, 3)):
            width = random.choice([1, 1, 2, 4])
            hole = [slice(at, at + width) for at in random.integers(0, np.array(shape[:-1]) - 4)]
            medium[(*hole, slice(start - 3, start + thickness + 3))] = 0
    return medium


def cells(seed, shape):
    """A foam whose cells are joined by pinholes, so that some are dead ends."""
    random = np.random.default_rng(seed)
    medium, side = np.zeros(shape, np.uint8), min(shape) // random.integers(2, 5)
    for axis in range(len(shape)):
        np.moveaxis(medium, axis, 0)[side // 2 :: side] = 1
    medium[random.random(shape) < 2.0 / side ** (len(shape) - 1)] = 0
    return medium


def serpentine(seed, shape):
    """One long channel of changing width."""
    random = np.random.default_rng(seed)
    medium, gap = np.zeros(shape, np.uint8), random.integers(1, 6)
    medium[0] = 1
    for turn, place in enumerate(np.cumsum(random.integers(3, 20, shape[-1] // 20))):
        medium[slice(1 + gap, None) if turn % 2 else slice(-gap), ..., place] = 1
    return medium


def specks(seed, shape):
    """A few grains in an open box."""
    medium = np.zeros(shape, np.uint8)
    medium.flat[np.random.default_rng(seed).choice(medium.size, 1 + seed % 5)] = 1
    return medium


KINDS = {
    "tight": lambda seed: blobs((30, 28, 26), 0.2, 1, seed),
    "near the threshold": lambda seed: blobs((24, 24, 24), 0.35, 0, seed),
    "a picture near the threshold": lambda seed: blobs((90, 120), 0.63, 0, seed),
    "a smooth picture near the threshold": lambda seed: blobs((160, 160), 0.58, 4, seed),
    "chambers": lambda seed: chambers(seed, (24, 24, 48)),
    "porous chambers": lambda seed: chambers(seed, (24, 24, 36), 0.85),
    "a picture of chambers": lambda seed: chambers(seed, (128, 256)),
    "foam": lambda seed: cells(seed, (30, 30, 30)),
    "a picture of foam": lambda seed: cells(seed, (128, 160)),
    "serpentine": lambda seed: serpentine(seed, (64, 256)),
    "specks": lambda seed: specks(seed, (24, 24, 24)),
}
