"""One statistical test for all samplers, on a lattice small enough to enumerate."""

import itertools
import math
from functools import cache

import boxes
import numpy as np
from scipy import stats

# Three ones in 4³, with the paper's energy for a debye target.
CASE = {"model": "debye", "a": 0.6, "phi": 3 / 64, "size": 4, "kmax": 3.0}
SAMPLING = {"weights": "paper", "start": "random", "cooling": 1, "tol": 0}
SIGNIFICANCE = 1e-3


@cache
def all_energies(shape=(4, 4, 4)):
    """Of every medium of three ones with one at the origin; the others are their translations."""
    volume, shells = math.prod(shape), boxes.shells(shape, CASE["a"], CASE["kmax"])
    target, energies = boxes.means(shells, boxes.debye(shape, CASE["a"], 3 / volume)), []
    for others in itertools.combinations(range(1, volume), 2):
        medium = np.bincount([0, *others], minlength=volume).reshape(shape)
        energies.append(np.sum((boxes.means(shells, boxes.spectral_density(medium)) - target) ** 2))
    return np.array(energies)


def typical_temperature(shape=(4, 4, 4)):
    return float(np.median(all_energies(shape)) - all_energies(shape).min())


def boltzmann_p_value(energies, temperature, shape=(4, 4, 4)):
    """Pearson's test of independent samples against the exact distribution over energy levels."""
    scale = all_energies(shape).max()
    levels, degeneracy = np.unique((all_energies(shape) / scale).round(9), return_counts=True)
    nearest = np.abs(energies[:, None] / scale - levels).argmin(axis=1)
    assert np.allclose(energies / scale, levels[nearest], rtol=0, atol=1e-8)
    weights = degeneracy * np.exp(-(levels - levels[0]) * scale / temperature)
    expected, seen = (
        weights / weights.sum() * len(energies),
        np.bincount(nearest, None, len(levels)),
    )
    rare = expected < 10
    pooled = [np.append(each[~rare], each[rare].sum()) for each in (seen, expected)]
    return stats.chisquare(*pooled).pvalue
