"""Whether the sides that were given for a raw file are its own.

A voxel resembles the one that is a row further on in the file, and the one a plane further on.
So the true lengths of rows and planes are the distances at which differences dip.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from hpcmedia.core.arrays import Array

_FEWEST_VOXELS = 1000
# So many runs of so many voxels are compared. Runs touch few pages of a large file.
_RUNS, _RUN = 96, 256
# Other sides than the given ones are sought within these limits, if the given rows differ by this
# share of what unrelated ones do.
_SHORTEST_SIDE, _LONGEST_SIDE, _UNRELATED = 16, 8192, 0.6
# One distance is better than another if its differences are smaller by this factor, and by so
# many standard errors.
_BETTER, _ERRORS = 0.9, 4
# So many voxels show the order of their bytes, by these shares of unlike neighbours.
_PROBE, _NOISY, _SMOOTHER = 2**16, 0.4, 0.1


def likelier_shape(flat: Array, shape: tuple[int, ...]) -> tuple[int, ...] | None:
    """Another shape, under which the file's voxels are clearly more like their neighbours."""
    shape = tuple(side for side in shape if side > 1)
    if len(shape) < 2 or flat.size < _FEWEST_VOXELS:
        return None
    starts = np.random.default_rng(0).integers(0, flat.size, (_RUNS, 1))
    places = (starts + np.arange(_RUN)) % flat.size
    here = np.nan_to_num(flat[places].astype(float), posinf=0, neginf=0)

    @cache
    def differences(lag: int) -> Array:
        there = flat[(places + lag) % flat.size].astype(float)
        return np.abs(here - np.nan_to_num(there, posinf=0, neginf=0))

    def better(lag: int, other: int) -> bool:
        gains = (differences(other) - differences(lag)).mean(axis=1)
        clear = gains.mean() > _ERRORS * gains.std() / math.sqrt(_RUNS)
        return bool(clear and differences(lag).mean() < _BETTER * differences(other).mean())

    def repeats(lag: int) -> bool:
        """As a lattice does, exactly, within one of the given rows or planes."""
        stride = next(each for each in (*_strides(shape)[1:], flat.size) if each > lag)
        return not differences(lag)[places % stride + lag < stride].any()

    def dips(other: tuple[int, ...]) -> int:
        strides = zip(itertools.pairwise(_strides(other)), _strides(shape)[1:], strict=True)
        return sum(
            better(lag, given) and better(lag, step * (lag // step // 2)) and not repeats(lag)
            for (step, lag), given in strides
            if lag != given
        )

    def total(other: tuple[int, ...]) -> float:
        return sum(differences(lag).mean() for lag in _strides(other)[1:])

    others, given_row = set(itertools.permutations(shape)), shape[-1]
    unrelated = np.abs(here - np.roll(here, 1, 0)).mean()
    if differences(1).mean() < _UNRELATED * unrelated < differences(given_row).mean():
        rows = [n for n in _divisors(flat.size) if n % given_row and better(n, n // 2)]
        # A plane's length dips as deeply as a row's.
        rows = [n for n in rows if n < _SHORTEST_SIDE * rows[0] / 2]
        row = min(rows, key=lambda n: differences(n).mean(), default=given_row)
        rest = flat.size // row
        others |= {(rest // n, n, row) for n in _divisors(rest)} if shape[2:] else {(rest, row)}
    ranked = [(-dips(other), total(other), other) for other in others if min(other) > 1]
    found = [each for each in ranked if each[0] and each[1] < total(shape)]
    return min(found)[2] if found else None


def _strides(shape: tuple[int, ...]) -> list[int]:
    """Of a voxel, a row and perhaps a plane."""
    return [math.prod(shape[len(shape) - n :]) for n in range(len(shape))]


def _divisors(number: int) -> Iterator[int]:
    return (
        n for n in range(_SHORTEST_SIDE, min(number // 2, _LONGEST_SIDE) + 1) if number % n == 0
    )


def has_bytes_swapped(flat: np.ndarray) -> bool:
    """Whether neighbouring grey values are alike only if their bytes are read the other way."""
    if flat.itemsize == 1 or len(flat) < _PROBE // 16:
        return False
    run = np.array(flat[max(len(flat) - _PROBE, 0) // 2 :][:_PROBE])

    def unlike(values: np.ndarray) -> float:
        """The share of neighbours on opposite sides of the median, which is 1/2 for noise."""
        high = values > np.sort(values)[len(values) // 2]
        return float(np.mean(high[1:] != high[:-1]) / max(4 * high.var(), 1e-9))

    return unlike(run) > _NOISY and 0 < unlike(run.byteswap()) < unlike(run) - _SMOOTHER
