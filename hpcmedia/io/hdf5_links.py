"""HDF5 datasets that are reached through links, or whose values lie in other files."""

import os
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import h5py

from hpcmedia.core.errors import InputError
from hpcmedia.io.hdf5 import name_of, open_file

_DEEPEST_SOURCE = 8


def walk(file: h5py.File) -> Iterator[tuple[str, h5py.HLObject | None]]:
    """Each object once, by its own path if it has one, and None for a link that leads nowhere.

    h5py's own visitors follow neither soft nor external links.
    """
    seen: set[h5py.HLObject] = set()
    waiting = deque([("", file, "/")])
    while waiting:
        path, parent, name = waiting.popleft()
        try:
            node = parent.get(name)
        except RuntimeError:  # Soft links in a ring.
            node = None
        if node is not None and node in seen:
            continue
        seen.add(node)
        yield path, node
        for child in list(node)[::-1] if isinstance(node, h5py.Group) else ():
            is_own = node.id.links.get_info(os.fsencode(child)).type == h5py.h5l.TYPE_HARD
            entry = (f"{path}/{os.fsdecode(child)}".lstrip("/"), node, child)
            (waiting.appendleft if is_own else waiting.append)(entry)


def lost_target(file: h5py.File, path: str) -> str:
    link = file.get(path, getlink=True)
    return f"{link.filename}:{link.path}" if isinstance(link, h5py.ExternalLink) else link.path


def check_sources(dataset: h5py.Dataset, depth: int = 0) -> None:
    """Where a virtual dataset lacks a source, HDF5 gives a fill value and says nothing."""
    if not dataset.is_virtual:
        return
    holder = Path(name_of(dataset.file))
    place, mappings = f"{holder}:{dataset.name}", dataset.virtual_sources()
    if depth > _DEEPEST_SOURCE:
        raise InputError(f"{place} is a virtual dataset that is its own source")
    # With %b in a name, the dataset ends where its numbered sources do.
    if any("%b" in each.file_name + each.dset_name for each in mappings):
        return
    for name, part in dict.fromkeys((each.file_name, each.dset_name) for each in mappings):
        name, part = name.replace("%%", "%"), part.replace("%%", "%")
        if (path := _source_file(holder, name)) is None:
            raise InputError(f"{place} takes values from {name}, and there is no such file")
        with open_file(path) as file:
            if not isinstance(source := file.get(part), h5py.Dataset):
                raise InputError(f"{place} takes values from {path}:{part}, which does not exist")
            check_sources(source, depth + 1)
    if sum(_points_in(each.vspace, dataset.size) for each in mappings) < dataset.size:
        raise InputError(f"{place} is a virtual dataset, and a part of it has no source")


def _points_in(space: h5py.h5s.SpaceID, unlimited: int) -> int:
    if space.get_select_type() == h5py.h5s.SEL_HYPERSLABS and space.is_regular_hyperslab():
        _, _, count, block = space.get_regular_hyperslab()
        if h5py.h5s.UNLIMITED in (*count, *block):
            return unlimited
    return space.get_select_npoints()


def _source_file(holder: Path, name: str) -> Path | None:
    """By HDF5's order of search."""
    if name == ".":
        return holder
    given = Path(name)
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(holder.parent))
    folders = [Path(prefix) for prefix in prefixes.split(":") if prefix]
    folders += [holder.parent, Path(), holder.resolve().parent]
    tail = given.name if given.is_absolute() else name
    places = [given] * given.is_absolute() + [folder / tail for folder in folders]
    return next((place for place in places if place.is_file()), None)
