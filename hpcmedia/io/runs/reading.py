"""Reading an HDF5 file of which each rank wants another part."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import h5py

from hpcmedia.io.hdf5 import open_file
from hpcmedia.io.visibility import is_shared
from hpcmedia.parallel.world import World

T = TypeVar("T")


def read_parts(path: Path, read: Callable[[h5py.File], T], world: World) -> T:
    """Where some hosts do not see the file, rank 0 reads for each in turn: `read` must pickle."""

    def opened(read: Callable[[h5py.File], T]) -> T:
        with open_file(path) as file:
            return read(file)

    if world.size == 1 or is_shared(world, [path]):
        return world.on_each(partial(opened, read))
    for rank, wish in enumerate(world.gather_everywhere(read)):
        part = world.on_root(partial(opened, wish))
        if rank == world.rank:
            own = part
    return own
