"""Inflating no more than is asked for, so that a few bytes cannot claim gigabytes."""

import bz2
import zlib
from typing import Any

_FED_BYTES, _STEP_BYTES = 2**16, 2**20
# A checksum that lies further on than this is not worth the wait.
_CHECKED_WITHIN = 2**26


class Inflated:
    """The content of a zlib, gzip or bzip2 stream. Slices of it are taken in rising order."""

    def __init__(self, packed: memoryview) -> None:
        self._rest, self._position = packed, 0
        self._is_bzip2 = packed[:3] == b"BZh"
        self._stream = self._new_stream()

    def __getitem__(self, part: slice) -> bytearray:
        assert part.start >= self._position
        self._skip_to(part.start)
        content = bytearray()
        while self._position < part.stop and (piece := self._next(part.stop - self._position)):
            content += piece
        if self._position < part.stop:
            raise ValueError("its compressed data end early")
        return content

    def finish(self, size: int) -> None:
        """Refuse content beyond `size`, and test the checksum. Some writers leave that out."""
        if size - self._position <= _CHECKED_WITHIN:
            self._skip_to(size + 1)
            if self._position > size:
                raise ValueError("its compressed data are longer than its header says")

    def _new_stream(self) -> Any:
        return bz2.BZ2Decompressor() if self._is_bzip2 else zlib.decompressobj(zlib.MAX_WBITS | 32)

    def _skip_to(self, position: int) -> None:
        while self._position < position and self._next(position - self._position):
            pass

    def _next(self, most: int) -> bytes:
        """Empty only at the end."""
        packed = b""
        while True:
            if self._stream.eof:
                # Parallel compressors write one stream after another.
                packed = self._stream.unused_data + self._feed()
                if not packed.startswith((b"\x1f\x8b", b"BZh")):
                    return b""
                self._stream = self._new_stream()
            # bzip2 keeps the input that it has not used, and zlib hands it back.
            unused = getattr(self._stream, "unconsumed_tail", b"")
            if piece := self._stream.decompress(unused + packed, min(most, _STEP_BYTES)):
                self._position += len(piece)
                return piece
            if not self._stream.eof and not (packed := self._feed()):
                return b""

    def _feed(self) -> bytes:
        packed, self._rest = self._rest[:_FED_BYTES], self._rest[_FED_BYTES:]
        return bytes(packed)


def inflate(packed: memoryview, size: int, skip: int = 0) -> bytearray:
    """The content after `skip` bytes, which must have exactly this size."""
    stream = Inflated(packed)
    content = stream[skip : skip + size]
    stream.finish(skip + size)
    return content
