"""Drawing a Gaussian random field. Its axes are `grid.field_axes`, and each rank has a slab."""

import math
from collections.abc import Callable

import numpy as np
from numpy import fft

from hpcmedia.core.arrays import Complexes, Floats
from hpcmedia.core.grid import Grid, ratio
from hpcmedia.objectives import fourier
from hpcmedia.objectives.transform import exchanged
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.stages.field_spectra import Layers


def draw_field(
    target: BoxTarget,
    spectrum: Layers,
    random: Callable[[int], np.random.Generator],
    group: Group,
) -> Floats:
    """Unit variance, with fixed amplitudes and random phases: closer than Gaussian amplitudes."""
    grid = target.grid
    waves = [grid.half_waves(axis) for axis in grid.block_axes]
    shape = len(waves[0]), len(waves[1]), len(waves[2])
    set_edges = _mirrored_phases(grid, random(shape[0]))

    def layers(run: range) -> Complexes:
        amplitudes = np.sqrt(spectrum(run).astype(np.float32)).take(waves[1], axis=1)
        if amplitudes.shape[2] < shape[2]:
            amplitudes = amplitudes.take(waves[2], axis=2)
        angles, modes = np.empty_like(amplitudes), np.empty(amplitudes.shape, np.complex64)
        for place, (index, stream) in enumerate([(index, random(index)) for index in run]):
            stream.random(dtype=np.float32, out=angles[place])
            _steer(amplitudes[place], target, index)
        set_edges(angles, run)
        angles *= np.float32(2 * math.pi)
        np.multiply(amplitudes, np.cos(angles), out=modes.real)
        np.multiply(amplitudes, np.sin(angles), out=modes.imag)
        return fourier.along(fft.ifft, modes, 1, out=modes)

    planes, *plane = (grid.shape[axis] for axis in grid.field_axes)
    own = group.transposed_in_blocks(layers, shape, np.complex64, threads.thickness_for(plane))
    field, squares = np.empty((len(own), *plane), np.float32), np.empty((len(own), 1))

    def finish(at: slice) -> None:
        rows = np.ascontiguousarray(exchanged(grid, own[at]))
        fourier.along(fft.ifft, rows, 1, out=rows)
        fourier.along(fft.irfft, rows, 2, grid.shape[2], out=field[at])
        squares[at, 0] = np.mean(field[at] ** 2, axis=2).mean(axis=1)

    threads.over(field, finish)
    deviation = math.sqrt(group.exact_sum(squares, planes)[0] / planes) or 1
    threads.over(field, lambda at: np.divide(field[at], deviation, out=field[at]))
    return field


def _mirrored_phases(grid: Grid, random: np.random.Generator) -> Callable[[Floats, range], None]:
    """Where a mode's mirror image is in the half transform too, a real field needs opposite phases.

    That is at nx = 0 and at Nyquist. The answer sets those, in turns, on some layers.
    """
    side, order = grid.shape[2], grid.block_axes
    edges = [0, side // 2][: 2 - side % 2]
    turns = random.random((*grid.shape[:2], len(edges)), np.float32)
    turns = (turns - np.roll(turns[::-1, ::-1], 1, (0, 1))).transpose(order)

    def in_each_layer(angles: Floats, run: range) -> None:
        angles[..., edges] = turns[run]

    def in_whole_layers(angles: Floats, run: range) -> None:
        for edge, layer in zip(edges, turns, strict=True):
            if edge in run:
                angles[edge - run.start] = layer

    return in_whole_layers if order[0] == 2 else in_each_layer


def _steer(amplitudes: Floats, target: BoxTarget, index: int) -> None:
    """Give a layer the directions of an anisotropic target."""
    if target.directional is None or target.stealthy:
        return
    modes, order = target.modes, target.grid.block_axes
    first, *others = (modes.waves[axis] for axis in order)
    held = [(n >= 0) | (axis != 2) for n, axis in zip(others, order[1:], strict=True)]
    places = np.ix_(*(n[own] for n, own in zip(others, held, strict=True)))
    for layer in np.flatnonzero(first % target.grid.shape[order[0]] == index):
        classes, wanted = modes.classes[layer], target.directional[layer]
        shape = np.where(classes > 0, ratio(wanted, target.density[classes]), 1)
        amplitudes[places] *= np.sqrt(shape[np.ix_(*held)])
