"""A phase that does not percolate, but might on a finer grid."""

import numpy as np

from hpcmedia.core.arrays import Integers
from hpcmedia.parallel.counting import outline_of
from hpcmedia.parallel.slab import Slab
from hpcmedia.transport.solvers.driving import Experiment

# Towards a wall, a phase tapers if its cross-section falls to this share of the mean.
_TAPER = 0.6


def barely_closed(experiment: Experiment, phase: Slab, crossings: Slab) -> list[int]:
    """The driven axes along which the phase percolates only once it has grown by a voxel."""
    crossed, outline = experiment.open_axes(crossings), outline_of(phase)
    closed = [
        axis
        for axis in experiment.axes
        if axis not in crossed
        and not _has_flat_wall(outline.cross_sections(experiment.orientation.along(axis)))
    ]
    if not closed:
        return []
    grown = experiment.crossings(_grown(phase, experiment.periodic))
    return [axis for axis in experiment.open_axes(grown) if axis in closed]


def _has_flat_wall(areas: Integers) -> bool:
    """Such a wall is real however thin it is, unlike the gap between grains that taper to it."""
    is_wall = areas == 0
    if is_wall.all() or not is_wall.any():
        return bool(is_wall.any())
    beside = ~is_wall & (np.roll(is_wall, 1) | np.roll(is_wall, -1))
    return bool(areas[beside].mean() > _TAPER * areas[~is_wall].mean())


def _grown(phase: Slab, periodic: bool) -> Slab:
    values = phase.with_halo(1, periodic)
    values = np.pad(values, [(0, 0), (1, 1), (1, 1)], "wrap" if periodic else "edge")
    for axis in range(3):
        lines = values.swapaxes(0, axis)
        values = (lines[:-2] | lines[1:-1] | lines[2:]).swapaxes(0, axis)
    return phase.like(np.ascontiguousarray(values))
