"""From a source to the problem that the ranks solve."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcmedia.analysis.solution import Problem
from hpcmedia.core.errors import warn_of
from hpcmedia.core.masks import Outline
from hpcmedia.io.images.crop import format_window
from hpcmedia.io.images.samples import OUTSIDE, read_planes
from hpcmedia.io.images.stamp import Stamp
from hpcmedia.parallel.counting import count, outline_of
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World
from hpcmedia.run.solving.asking import Asked


@dataclass(frozen=True)
class Description:
    """All of a sample but its voxels. `notes` tell how it was read."""

    name: str
    stamp: Stamp
    notes: tuple[str, ...]


def read_problem(
    source: Any, reading: dict[str, Any], asked: Asked, world: World
) -> tuple[Problem, Description]:
    """Rank 0's source and reading options count."""
    sample, labels = read_planes(source, world, **reading, periodic_arrays=True)
    if world.rank == 0:
        warn_of(sample.notes)
    as_built = bool(sample.settings) or hasattr(source, "medium")
    given = {name for name, value in reading.items() if value is not None}
    as_built, given = world.broadcast((as_built, given))
    crop, outside = "--crop", None
    if sample.mask is not None:
        outline = outline_of(labels.like(sample.mask))
        if "crop" not in given and (box := outline.inner_box()):
            crop += f" {format_window(box)}"
        labels = labels.like(sample.labelled())
        labels = labels if sample.periodic else _trimmed(labels, outline)
        outside = OUTSIDE if count(world, labels.values == OUTSIDE) else None
    stamp = Stamp(labels.shape, sample.periodic, asked.voxel_size or sample.voxel_size, outside)
    description = Description(sample.name, stamp, sample.notes if given or not as_built else ())
    return Problem(labels, sample.periodic, asked.task, world, crop), description


def _trimmed(labels: Slab, outline: Outline) -> Slab:
    """Without the planes that are wholly outside, so that the sides are the sample's own."""
    if (box := outline.trimming()) is None:
        return labels
    values, length = labels.values[outline.own_part(box)], box[0].stop - box[0].start
    start = min(max(labels.planes.start - box[0].start, 0), length)
    planes = range(start, start + len(values))
    return Slab(np.ascontiguousarray(values), planes, length, labels.group)
