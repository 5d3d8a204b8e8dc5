"""The slope of a plane's weighted miss, Σ weight · |mode − wanted|², at each of its voxels.

It is found afresh for each sweep. The strips transform their own rows, before and after they are
swept, which leaves only the few columns of long waves to be done in between.
"""

import numpy as np
from numpy import fft

from hpcmedia.core.arrays import Array, Complexes, Floats
from hpcmedia.core.compiling import kernel
from hpcmedia.parallel.group import Group
from hpcmedia.stages.noise_shaping.disc import Disc


class Pull:
    """exact: find the miss in double precision, since large weights would magnify its rounding.

    values: [y, x], for the pull on some rows, and then for their voxels.
    waves: [y, nx], the voxels transformed along x.
    """

    def __init__(self, disc: Disc, wanted: Complexes, weights: Floats, exact: bool) -> None:
        self._disc, self._precision = disc, np.float64 if exact else np.float32
        self._wanted, self._weights = disc.on_grid(wanted), disc.on_grid(2 * weights)
        self.values: Array = np.empty(disc.shape, np.float32)
        self._all_waves = disc.half_grid(np.complex128 if exact else np.complex64)
        self.waves, self._pull = self._all_waves[:, : disc.width], disc.half_grid(np.complex64)

    def take_voxels(self, rows: slice) -> None:
        voxels = self.values[rows].astype(self._precision, copy=False)
        fft.rfft(voxels, norm="ortho", out=self._all_waves[rows])

    def update(self, scale: float, group: Group) -> None:
        """Once all rows are taken. `scale` multiplies the weights."""

        def columns(band: slice) -> None:
            miss = np.empty(self.waves[:, band].shape, self.waves.dtype)
            fft.fft(self.waves[:, band], axis=0, norm="ortho", out=miss)
            _weigh(miss, self._wanted, self._weights, band.start, float(scale))
            fft.ifft(miss, axis=0, norm="ortho", out=self._pull[:, band])

        self._disc.columns.fill(columns, self._pull.T, group)

    def put_pull(self, rows: slice) -> None:
        fft.irfft(self._pull[rows], self._disc.shape[1], norm="ortho", out=self.values[rows])


@kernel
def _weigh(modes: Complexes, wanted: Complexes, weights: Floats, first: int, scale: float) -> None:
    for y in range(len(modes)):
        aims, factors = wanted[y, first:], weights[y, first:]
        for x in range(modes.shape[1]):
            modes[y, x] = (modes[y, x] - aims[x]) * (scale * factors[x])
