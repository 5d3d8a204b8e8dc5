"""Raw voxels that cannot be mapped: compressed, written as text, or both."""

import math
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import IO

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.io.images.stored_image import format_shape

PACKED = (".gz", ".bz2", ".xz")
_PACKERS = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_HEAD_BYTES, _BLOCK_BYTES = 4096, 2**22
# No number needs more characters, with what separates it from the next.
_BYTES_PER_NUMBER = 64
_COMMENT = re.compile(rb"[#%][^\n]*")
_NUMBERS = re.compile(rb"[-+.eE\d\s,;]*\d[-+.eE\d\s,;]*")
_TO_SPACES = bytes.maketrans(b",;\t\r\n", b"     ")
_BOM = b"\xef\xbb\xbf"


def packer_of(path: Path) -> str | None:
    """The module that inflates this file."""
    with path.open("rb") as file:
        head = file.read(8)
    return next((name for signature, name in _PACKERS.items() if head.startswith(signature)), None)


def opened(path: Path, packer: str | None) -> IO[bytes]:
    return import_module(packer).open(path) if packer else path.open("rb")


def is_text(stream: IO[bytes]) -> bool:
    """Whether it starts with numbers, and has something between them."""
    head = _COMMENT.sub(b"", stream.read(_HEAD_BYTES).removeprefix(_BOM))
    stream.seek(0)
    return bool(re.search(rb"[\s,;]", head) and _NUMBERS.fullmatch(head))


def inflated(path: Path, stream: IO[bytes], shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """No more is inflated than the shape takes, and one byte."""
    content, size = np.empty(math.prod(shape) * dtype.itemsize, np.uint8), 0
    while block := stream.read(min(_BLOCK_BYTES, len(content) - size)):
        content[size : size + len(block)] = np.frombuffer(block, np.uint8)
        size += len(block)
    if size < len(content) or stream.read(1):
        raise InputError(
            f"{path} inflates to {size if size < len(content) else f'more than {size}'} bytes, but "
            f"{format_shape(shape)} voxels of {dtype.name} take {len(content)}; check --shape and "
            "--dtype, and that it holds bare voxels with no header"
        )
    return content.view(dtype)


def parsed(path: Path, stream: IO[bytes], shape: tuple[int, ...]) -> np.ndarray:
    """Numbers with spaces, commas or semicolons between them. Labels take one byte each."""
    voxels, parts, count = math.prod(shape), [], 0
    for text in _blocks(path, stream, _HEAD_BYTES + _BYTES_PER_NUMBER * voxels):
        try:
            numbers = np.array(text.split(), float)
        except ValueError as error:
            raise InputError(f"{path} holds something other than numbers ({error})") from None
        small = numbers.astype(np.uint8)
        parts.append(small if np.array_equal(small, numbers) else numbers)
        if (count := count + len(numbers)) > voxels:
            break
    if count != voxels:
        raise InputError(
            f"{path} is text with {count if count < voxels else f'more than {voxels}'} numbers, "
            f"but {format_shape(shape)} voxels take {voxels}; check --shape, and that it has one "
            "number for each voxel and no header"
        )
    return np.concatenate(parts)


def _blocks(path: Path, stream: IO[bytes], most: int) -> Iterator[bytes]:
    """They end between numbers."""
    rest = b""
    while block := stream.read(_BLOCK_BYTES):
        if stream.tell() > most + _BLOCK_BYTES:
            raise InputError(f"{path} has far more text than --shape needs; check that")
        text = (rest + block).removeprefix(_BOM)
        end = text.rfind(b"\n") + 1 or text.translate(_TO_SPACES).rfind(b" ") + 1
        rest = text[end:]
        yield _COMMENT.sub(b"", text[:end]).translate(_TO_SPACES)
    yield _COMMENT.sub(b"", rest).translate(_TO_SPACES)
