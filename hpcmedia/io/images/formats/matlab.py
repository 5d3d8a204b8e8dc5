"""MATLAB's .mat files. A(i, j, k) becomes the voxel [z, y, x], in every version.

Versions 5 to 7 are parsed here, since scipy.io.loadmat ends the process on a damaged type code.
"""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.io.images.formats.hdf5_files import read_hdf5
from hpcmedia.io.images.request import Request
from hpcmedia.io.images.stored_image import StoredImage
from hpcmedia.io.limits import free_memory

_HEADER_BYTES = 128
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _NUMERIC_CLASSES, _COMPLEX_FLAG = 2, range(6, 16), 0x800


def read_mat(request: Request) -> StoredImage:
    with request.path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    order = {b"IM": "<", b"MI": ">"}.get(header[-2:])
    if order is None:
        raise InputError(
            f"{request.path} is not a MATLAB file of version 5 to 7.3; save it with -v7"
        )
    if struct.unpack(order + "H", header[-4:-2])[0] == 0x200:
        return read_hdf5(request)
    content = np.memmap(request.path, np.uint8, "r").data[_HEADER_BYTES:]
    arrays: dict[str, np.ndarray] = {}
    for kind, body in _elements(content, order):
        if kind == _COMPRESSED:
            kind, body = next(_elements(_inflated(request, body), order))
        if kind == _MATRIX:
            arrays.update(_arrays(body, order))
    name = request.choose({name: array.shape for name, array in arrays.items()})
    return StoredImage(request.take(arrays[name]), notes=(f"read the variable {name}",))


def _inflated(request: Request, body: memoryview) -> memoryview:
    stream, room = zlib.decompressobj(), free_memory() // 2
    content = stream.decompress(body, room)
    if len(content) == room:
        raise InputError(
            f"{request.path} does not fit in memory; save it with -v7.3 and use --crop"
        )
    if not stream.eof:
        raise ValueError("a variable ends early")
    return memoryview(content)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from(order + "II", content, at)
        # Up to four bytes share their tag's eight.
        start, size, kind = (
            (at + 4, kind >> 16, kind & 0xFFFF) if kind >> 16 else (at + 8, size, kind)
        )
        if start + size > len(content):
            raise ValueError("a variable ends early")
        yield kind, content[start : start + size]
        at = start + size + (0 if kind == _COMPRESSED else -(start + size - at) % 8)


def _arrays(matrix: memoryview, order: str, name: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """The real arrays in a variable. A field of a structure is named `variable/field`."""
    if not len(matrix):
        return
    parts = list(_elements(matrix, order))
    (flags,) = struct.unpack_from(order + "I", parts[0][1])
    if flags & 0xFF not in (_STRUCT_CLASS, *_NUMERIC_CLASSES) or flags & _COMPLEX_FLAG:
        return
    shape = np.frombuffer(parts[1][1], order + "u4").tolist()
    name = name or bytes(parts[2][1]).decode("latin-1")
    if flags & 0xFF != _STRUCT_CLASS:
        kind, body = parts[3]
        yield name, np.frombuffer(body, order + _TYPES[kind]).reshape(shape, order="F")
    elif set(shape) == {1} and len(parts) > 5:
        (width,) = struct.unpack(order + "I", parts[3][1])
        for field, (_, body) in zip(
            np.frombuffer(parts[4][1], f"S{width}"), parts[5:], strict=True
        ):
            yield from _arrays(body, order, f"{name}/{field.decode('latin-1')}")
