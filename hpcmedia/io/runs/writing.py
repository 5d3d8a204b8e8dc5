"""Writing an HDF5 file whose arrays are spread over ranks: through one of them, or by all."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcmedia.parallel.world import World

_CHUNK_BYTES = 2**20

Piece = tuple[tuple[int, ...], NDArray[Any]]


@dataclass(frozen=True)
class Spread:
    """An array of which this rank has some blocks, each with the index of its first element."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    pieces: list[Piece]


@dataclass(frozen=True)
class Contents:
    """attributes: by group. Attributes and whole arrays are the same on every rank."""

    attributes: dict[str, dict[str, Any]]
    arrays: dict[str, NDArray[Any] | Spread]


def is_parallel() -> bool:
    return bool(h5py.get_config().mpi)


def library() -> str:
    return f"h5py {h5py.version.version}, HDF5 {h5py.version.hdf5_version}"


def gathered(contents: Contents, world: World) -> Contents:
    """With every array whole on rank 0."""
    arrays = dict(contents.arrays)
    for name, array in contents.arrays.items():
        if isinstance(array, Spread):
            everyone = world.gather(array.pieces)
            whole = arrays[name] = np.zeros(array.shape if everyone else 0, array.dtype)
            for start, block in (piece for pieces in everyone for piece in pieces):
                whole[tuple(map(slice, start, np.add(start, block.shape)))] = block
    return Contents(contents.attributes, arrays)


def to_bytes(contents: Contents) -> bytes:
    """A whole file. Built in memory, since HDF5 may crash on closing a file on a full disk."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        for name, array in contents.arrays.items():
            _create(file, name, array)[...] = array
        _label(file, contents)
    return buffer.getvalue()


def write_collectively(path: Path, contents: Contents, world: World) -> None:
    """Every rank makes the same calls, with an empty selection where it has nothing to write."""
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    # No `with`: closing is collective, and would hang a rank that has failed alone.
    file = h5py.File(path, "w", driver="mpio", comm=world.comm)
    for name, array in contents.arrays.items():
        dataset = _create(file, name, array)
        if isinstance(array, Spread):
            pieces = [piece for piece in array.pieces if piece[1].size]
        else:
            pieces = [((0,) * array.ndim, array)] if world.rank == 0 and array.size else []
        for turn in range(max(world.gather_everywhere(len(pieces)))):
            start, block = pieces[turn] if turn < len(pieces) else (None, np.zeros(1, array.dtype))
            source, destination = h5py.h5s.create_simple(block.shape), dataset.id.get_space()
            if start is None:
                source.select_none()
                destination.select_none()
            else:
                destination.select_hyperslab(start, block.shape)
            dataset.id.write(source, destination, np.ascontiguousarray(block), dxpl=transfer)
    _label(file, contents)
    file.close()


def _create(file: h5py.File, name: str, array: NDArray[Any] | Spread) -> h5py.Dataset:
    if 0 in array.shape:
        return file.create_dataset(name, array.shape, array.dtype)
    chunk: list[int] = []
    room = _CHUNK_BYTES // array.dtype.itemsize
    for side in reversed(array.shape):
        chunk.insert(0, max(min(side, room), 1))
        room //= side
    compression = {"compression": "gzip", "compression_opts": 1} if name == "medium" else {}
    return file.create_dataset(
        name, array.shape, array.dtype, chunks=tuple(chunk), fletcher32=True, **compression
    )


def _label(file: h5py.File, contents: Contents) -> None:
    for group, attributes in contents.attributes.items():
        file.require_group(group).attrs.update(attributes)
