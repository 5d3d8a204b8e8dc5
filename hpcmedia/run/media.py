"""A run's voxels on their way to the ranks that work on them, and from those to all ranks."""

from functools import partial
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Medium, Packed
from hpcmedia.core.packing import count_ones
from hpcmedia.io.runs import schema
from hpcmedia.io.runs.reading import read_parts
from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World
from hpcmedia.records.state import State
from hpcmedia.run.results import check_count
from hpcmedia.stages import plan
from hpcmedia.stages.replicas import Replicas


def begin(replicas: Replicas, start: Packed | None) -> None:
    """For a start that is no stage. Only rank 0 has the medium from a --start file."""
    state = replicas.state
    if state.start_digest is not None:
        own = _among_all(replicas, start, 0).take(replicas.group.slab(state.planes))
        state.media = {replica: own.copy() for replica in replicas.own}
    elif state.settings.start == "random":
        state.media = {replica: plan.random_medium(replicas, replica) for replica in replicas.own}


def restore(replicas: Replicas, path: Path) -> None:
    """The voxels and the stage's arrays, which `schema.read_state` left out."""
    state, world, place = replicas.state, replicas.world, replicas.group.place
    assert state.stage is not None
    arrays = read_parts(path, partial(schema.read_slabs, replicas=replicas.own, place=place), world)
    state.media = arrays.pop("media")
    state.stage.arrays.update(arrays)
    holds_best = state.progress.best_replica in replicas.own
    planes = place.slab(state.planes * holds_best)
    best = stored_best(path, state, planes, world)
    indices = stored_indices(path, planes, world) if state.labels else None
    state.best, state.indices = (best, indices) if holds_best else (None, None)


def stored_best(path: Path, state: State, planes: range, world: World) -> Packed:
    """Between them, the ranks must ask for every plane once."""
    best = read_parts(path, partial(schema.read_best, planes=planes), world)
    check_count(path, state, sum(world.gather_everywhere(count_ones(best))))
    return best


def stored_indices(path: Path, planes: range, world: World) -> Medium:
    return read_parts(path, partial(schema.read_indices, planes=planes), world)


def share_of_best(replicas: Replicas) -> tuple[Packed, Medium]:
    """This rank's slab of the best medium, among all ranks; and that of its indices, or itself."""
    state, own = replicas.state, replicas.world.slab(replicas.state.planes)
    first = replicas.group.slab(state.planes).start
    best = _among_all(replicas, state.best, first).moved_to(own).values
    if not state.labels:
        return best, best
    return best, _among_all(replicas, state.indices, first, per_byte=1).moved_to(own).values


def _among_all(replicas: Replicas, voxels: Packed | None, first: int, per_byte: int = 8) -> Slab:
    """A medium of which some ranks have planes, from `first` on, and the others nothing."""
    planes, rows, columns = replicas.state.target.grid.shape
    voxels = np.empty((0, rows, -(-columns // per_byte)), np.uint8) if voxels is None else voxels
    return Slab(voxels, range(first, first + len(voxels)), planes, replicas.world)
