"""A phase that does not percolate, but might on a finer grid."""

import numpy as np

from hpcmedia.parallel.counting import outline_of
from hpcmedia.parallel.slab import Slab
from hpcmedia.transport.solvers.driving import Experiment


def barely_closed(experiment: Experiment, phase: Slab, crossings: Slab) -> list[int]:
    """The driven axes along which the phase percolates only once it has grown by a voxel.

    A wall that fills a whole plane of voxels is taken to be real, however thin it is.
    """
    crossed, outline = experiment.open_axes(crossings), outline_of(phase)
    closed = [
        axis
        for axis in experiment.axes
        if axis not in crossed and outline.cross_sections(experiment.orientation.along(axis)).all()
    ]
    if not closed:
        return []
    grown = experiment.crossings(_grown(phase, experiment.periodic))
    return [axis for axis in experiment.open_axes(grown) if axis in closed]


def _grown(phase: Slab, periodic: bool) -> Slab:
    values = phase.with_halo(1, periodic)
    values = np.pad(values, [(0, 0), (1, 1), (1, 1)], "wrap" if periodic else "edge")
    for axis in range(3):
        lines = values.swapaxes(0, axis)
        values = (lines[:-2] | lines[1:-1] | lines[2:]).swapaxes(0, axis)
    return phase.like(np.ascontiguousarray(values))
