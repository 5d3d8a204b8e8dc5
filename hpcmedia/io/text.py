"""The one place where bytes become text."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from hpcmedia.core.errors import InputError
from hpcmedia.io.atomic import trying_to
from hpcmedia.io.limits import MEGABYTE

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_KINDS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"\x89HDF": "an HDF5 file; save the columns as text, or give a curve to --target-scattering",
    b"\x93NUMPY": "a numpy file; save it as text, with numpy.savetxt",
    b"{\\rtf": "rich text; save it as plain text",
}
_LINE_END = re.compile("\r*\n|[\r\x85\u2028\u2029]")
# Byte-order marks of joined files, and the zero-width characters that pasting leaves.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


@dataclass(frozen=True)
class Text:
    """A file's content with "\\n" line ends.

    guessed: some lines are not Unicode and were read as Windows-1252; only ASCII is certain.
    """

    content: str
    guessed: bool


def read_text(path: Path, limit: int) -> Text:
    """Decode a file of at most `limit` bytes."""
    with trying_to(f"read {path}"), path.open("rb") as file:
        data = file.read(limit + 1)
    for signature, kind in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"{path} is not text: it is {kind}")
    if len(data) > limit:
        raise InputError(
            f"{path} is larger than {limit // MEGABYTE} MB, the limit for a file of this kind"
        )
    encoding, guessed = _encoding(data), False
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                f"{path} is not text, or is {encoding.upper()} that is cut off or damaged; "
                "save it again as UTF-8"
            ) from None
        content, guessed = "".join(map(_decode_line, data.splitlines(keepends=True))), True
    # DOS programs end a file with Ctrl-Z.
    content = _INVISIBLE.sub("", _LINE_END.sub("\n", content)).rstrip("\x1a")
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a zero byte; the file is damaged or is not text")
    return Text(content, guessed)


def _decode_line(line: bytes) -> str:
    """Files that two editors have touched mix their encodings."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if odd > len(head) / 4 > 4 * even:
        return "utf-16-le"
    if even > len(head) / 4 > 4 * odd:
        return "utf-16-be"
    return "utf-8"
