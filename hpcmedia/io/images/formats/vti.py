"""VTK's XML image data, as ParaView saves it: point or cell values, in any of its encodings."""

import base64
import lzma
import math
import re
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.io.images.channels import spatial
from hpcmedia.io.images.request import Request
from hpcmedia.io.images.spacing import Spacing
from hpcmedia.io.images.stamp import find_stamp
from hpcmedia.io.images.stored_image import StoredImage

_APPENDED = re.compile(rb"<AppendedData[^>]*?(raw|base64)[^>]*>\s*_")
_NUMBER_TYPE = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")
_BOOKKEEPING = ("vtkGhostType", "vtkValidPointMask")
_STAMP_WITHIN = 1000


def read_vti(request: Request) -> StoredImage:
    request.check_whole([request.path.stat().st_size], 1)
    content = request.path.read_bytes()
    document = _Document.parse(content)
    image = document.root.find("ImageData")
    if image is None:
        raise InputError(
            f"{request.path} is a VTK file, but not image data; resample it to an image"
        )
    whole = _extent(image.get("WholeExtent"))
    pieces = [(_extent(piece.get("Extent")), _arrays(piece)) for piece in image.iter("Piece")]
    arrays = pieces[0][1]
    asked = (request.part or "").partition("/")[0]
    shapes = {name: _sides(whole, cells) for name, (_, cells) in arrays.items()}
    name = replace(request, part=asked or None).choose(shapes)
    array, cells = arrays[name]
    stored = np.dtype(array.get("type").lower()).newbyteorder(document.order)
    components = int(array.get("NumberOfComponents", 1))
    request.check_whole((*shapes[name], components), 2 * stored.itemsize)
    values, filled = np.empty((*shapes[name], components), stored), np.zeros(shapes[name], bool)
    for extent, held in pieces:
        sides, corner = _sides(extent, cells), extent[:, 0] - whole[:, 0]
        window = tuple(slice(start, start + n) for start, n in zip(corner, sides, strict=True))
        shape = values[window].shape
        values[window] = document.numbers(held[name][0], stored, math.prod(shape)).reshape(shape)
        filled[window] = True
    if not filled.all():
        raise ValueError("its pieces do not fill its extent")
    colours = "S" if components in (3, 4) and stored == np.uint8 else "C"
    voxels, notes = spatial(request, values, "ZYX" + colours, name)
    steps = tuple(map(float, image.get("Spacing", "").split()))[::-1]
    stamp = find_stamp(content[:_STAMP_WITHIN].decode("latin-1"))
    notes = (f"read the {'cell' if cells else 'point'} array {name}", *notes)
    return StoredImage(request.take(voxels), Spacing(steps, in_metres=False), stamp, notes=notes)


def _extent(text: str) -> np.ndarray:
    """The first and last point along z, y and x."""
    return np.array(text.split(), np.int64).reshape(3, 2)[::-1]


def _sides(extent: np.ndarray, cells: bool) -> list[int]:
    return [max(int(last - first) + (not cells), 1) for first, last in extent]


def _arrays(piece: Any) -> dict[str, tuple[Any, bool]]:
    """Each array of numbers, and whether its values belong to cells."""
    found: dict[str, tuple[Any, bool]] = {}
    for group, cells in (("CellData", True), ("PointData", False)):
        for array in piece.iterfind(f"{group}/DataArray"):
            name = array.get("Name", "unnamed").replace("/", "_")
            if _NUMBER_TYPE.fullmatch(array.get("type")) and name not in _BOOKKEEPING:
                found[f"{name}_points" if name in found else name] = array, cells
    return found


@dataclass(frozen=True)
class _Document:
    root: Any
    appended: memoryview
    appended_as_text: bool

    @classmethod
    def parse(cls, content: bytes) -> "_Document":
        from defusedxml import ElementTree

        # Appended bytes are not XML.
        if (mark := _APPENDED.search(content)) is None:
            return cls(ElementTree.fromstring(content), memoryview(b""), False)
        root = ElementTree.fromstring(content[: mark.start()] + b"</VTKFile>")
        appended = memoryview(content)[mark.end() : content.rindex(b"</AppendedData>")]
        return cls(root, appended, mark[1] == b"base64")

    @property
    def order(self) -> Any:
        return ">" if self.root.get("byte_order") == "BigEndian" else "<"

    def numbers(self, array: Any, stored: np.dtype, count: int) -> np.ndarray:
        text = "".join([array.text or "", *(child.tail or "" for child in array)])
        if array.get("format") == "ascii":
            return np.array(text.split(), stored)
        if array.get("format") == "binary":
            block = _from_base64(text.encode())
        else:
            start = int(array.get("offset"))
            offsets = (int(other.get("offset", 0)) for other in self.root.iter())
            block = self.appended[start : min((n for n in offsets if n > start), default=None)]
            block = _from_base64(bytes(block)) if self.appended_as_text else block
        return np.frombuffer(self._unpacked(block, count * stored.itemsize), stored)

    def _unpacked(self, block: memoryview, needed: int) -> bytes | memoryview:
        word = np.dtype(self.root.get("header_type", "UInt32").lower()).newbyteorder(self.order)
        first = int(np.frombuffer(block, word, 1)[0])
        if not (compressor := self.root.get("compressor")):
            return block[word.itemsize :][:first]
        _, full, last, *sizes = np.frombuffer(block, word, 3 + first).tolist()
        if full * (first - 1) + (last or full) != needed:
            raise ValueError("its data do not match its extent")
        at, parts = (3 + first) * word.itemsize, []
        for size in sizes:
            parts.append(_DECOMPRESSORS[compressor](block[at : at + size], min(full, needed)))
            at += size
        return b"".join(parts)


def _from_base64(text: bytes) -> memoryview:
    """The sizes and the data may be encoded apart, each with its own padding."""
    return memoryview(
        b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))
    )


def _lz4(block: memoryview, size: int) -> bytes:
    import imagecodecs

    return bytes(imagecodecs.lz4_decode(bytes(block), out=size))


_DECOMPRESSORS = {
    "vtkZLibDataCompressor": lambda block, size: zlib.decompressobj().decompress(block, size + 1),
    "vtkLZMADataCompressor": lambda block, size: lzma.LZMADecompressor().decompress(
        block, size + 1
    ),
    "vtkLZ4DataCompressor": _lz4,
}
