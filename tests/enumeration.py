"""One statistical test for all samplers, on a lattice small enough to enumerate."""

import itertools
from functools import cache

import numpy as np
import support
from scipy import stats

# Three ones in 4³, with the paper's energy for a debye target.
CASE = {"model": "debye", "a": 0.6, "phi": 3 / 64, "size": 4, "kmax": 3.0}
SAMPLING = {"weights": "paper", "start": "random", "cooling": 1, "tol": 0}
SIGNIFICANCE = 1e-3


@cache
def all_energies():
    """Of every medium with a one at the origin; the others are their translations."""
    media = np.zeros((63 * 62 // 2, 64))
    for medium, others in zip(media, itertools.combinations(range(1, 64), 2), strict=True):
        medium[[0, *others]] = 1
    k = np.linalg.norm(support.modes(4), axis=0)
    target = support.shell_means(support.debye(k, CASE["a"], CASE["phi"]), CASE["kmax"])
    achieved = support.shell_means(
        support.spectral_density(media.reshape(-1, 4, 4, 4)), CASE["kmax"]
    )
    return ((achieved - target) ** 2).sum(axis=1)


def typical_temperature():
    return float(np.median(all_energies()) - all_energies().min())


def boltzmann_p_value(energies, temperature):
    """Pearson's test of independent samples against the exact distribution over energy levels."""
    scale = all_energies().max()
    levels, degeneracy = np.unique((all_energies() / scale).round(9), return_counts=True)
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
