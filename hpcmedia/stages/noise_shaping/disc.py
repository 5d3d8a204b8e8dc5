"""The long waves of a plane, and the transforms between them and its voxels."""

from typing import Any

import numpy as np
from numpy import fft

from hpcmedia.core.arrays import Array, Complexes, Floats
from hpcmedia.core.grid import folded
from hpcmedia.parallel.group import Group
from hpcmedia.stages.noise_shaping.bands import Bands

# A mode on the boundary is inside.
BOUNDARY = 1 + 1e-12
# A band of a transform has at least so many values, or handing it out would not pay.
_ROW_VALUES, _COLUMN_VALUES = 2**16, 2**14


class Disc:
    """The modes of a plane with (ny·ay/Ly)² + (nx·ax/Lx)² ≤ radius², and nx ≥ 0.

    `y` and `x` list their waves, the zero mode first. Transforms are orthonormal, skip the columns
    that hold no mode, and are shared by the ranks of a group.
    """

    def __init__(self, shape: tuple[int, int], lengths: tuple[float, float], radius: float) -> None:
        self.shape, self.lengths, self.area = shape, lengths, shape[0] * shape[1]
        along_y = folded(shape[0]) * (lengths[0] / shape[0])
        along_x = np.arange(shape[1] // 2 + 1) * (lengths[1] / shape[1])
        squares = along_y[:, None] ** 2 + along_x**2
        self.y, self.x = np.array(np.nonzero(squares <= radius**2 * BOUNDARY), np.int32)
        self.squared_radii: Floats = squares[self.y, self.x]
        self.width = int(self.x.max()) + 1
        # How many modes of the full transform each stands for.
        self.copies = np.uint8(1) + ((self.x > 0) & (2 * self.x < shape[1]))
        self._places = self.y.astype(np.intp) * self.width + self.x
        self._in_half = self.y.astype(np.intp) * (shape[1] // 2 + 1) + self.x
        self.rows = Bands.of_at_least(_ROW_VALUES // shape[1], shape[0])
        self.columns = Bands.of_at_least(_COLUMN_VALUES // shape[0], self.width)

    def __len__(self) -> int:
        return len(self.x)

    def mean_over_plane(self, values: Floats) -> float:
        """Over all modes, of values that are even in k and zero outside the disc."""
        return float(np.sum(values * self.copies)) / self.area

    def on_grid(self, values: Array) -> Array:
        """[ny, nx], with zeros outside the disc."""
        grid = np.zeros(self.shape[0] * self.width, values.dtype)
        grid[self._places] = values
        return grid.reshape(-1, self.width)

    def half_grid(self, dtype: Any) -> Array:
        """Zeros for all the waves of a real transform. numpy pads a shorter input slowly."""
        return np.zeros((self.shape[0], self.shape[1] // 2 + 1), dtype)

    def to_modes(self, plane: Floats, group: Group) -> Complexes:
        grid = np.empty(
            (self.shape[0], self.shape[1] // 2 + 1), np.result_type(plane, np.complex64)
        )

        def rows(band: slice) -> None:
            fft.rfft(plane[band], norm="ortho", out=grid[band])

        def columns(band: slice) -> None:
            fft.fft(grid[:, band], axis=0, norm="ortho", out=grid[:, band])

        self.rows.fill(rows, grid[:, : self.width], group)
        self.columns.fill(columns, grid.T, group)
        return grid.take(self._in_half)

    def to_plane(self, modes: Complexes, group: Group) -> Floats:
        grid = self.half_grid(modes.dtype)
        plane: Array = np.empty(self.shape, modes.real.dtype)
        grid.ravel()[self._in_half] = modes

        def columns(band: slice) -> None:
            fft.ifft(grid[:, band], axis=0, norm="ortho", out=grid[:, band])

        def rows(band: slice) -> None:
            fft.irfft(grid[band], self.shape[1], norm="ortho", out=plane[band])

        self.columns.fill(columns, grid.T, group)
        self.rows.fill(rows, plane, group)
        return plane

    def modes_of_each(self, planes: Floats) -> Complexes:
        """Of several planes in single precision, on one thread, in few calls."""
        flat, grids = self._grids(len(planes))
        fft.rfft(planes, norm="ortho", out=grids)
        fft.fft(grids[..., : self.width], axis=1, norm="ortho", out=grids[..., : self.width])
        return flat.take(self._in_half, axis=1)

    def plane_of_each(self, modes: Complexes) -> Floats:
        flat, grids = self._grids(len(modes))
        flat[:, self._in_half] = modes
        fft.ifft(grids[..., : self.width], axis=1, norm="ortho", out=grids[..., : self.width])
        return fft.irfft(grids, self.shape[1], norm="ortho")

    def _grids(self, count: int) -> tuple[Array, Array]:
        """Flat, and as half grids. A spare row keeps numpy from taking them for one long plane,
        whose rounding could depend on how many there are.
        """
        rows, half = self.shape[0], self.shape[1] // 2 + 1
        grids = np.zeros((count, rows + 1, half), np.complex64)
        return grids.reshape(count, -1), grids[:, :rows]
