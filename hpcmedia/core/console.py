"""Printing that cannot decide a run's fate, whatever has become of the log."""

import codecs
import contextlib
import os
import re
import shlex
import sys
import unicodedata
from typing import IO, Any

_SPELLED = {"×": "x", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "±": "+-", "²": "^2", "³": "^3"}
_SPELLED |= {"µ": "u", "Å": "A", "∞": "inf", "√": "sqrt", "≈": "~", "̃": "~", "⁻": "^-", "→": "->"}


def _spell(error: Any) -> tuple[str, int]:
    """For a stream that lacks the field's symbols: φ₁ becomes phi1."""
    words = []
    for sign in error.object[error.start : error.end]:
        name = unicodedata.name(sign, "").split()
        plain = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
        greek = name[-1].lower() if name[:1] == ["GREEK"] else ""
        escaped = legible(sign).encode("ascii", "backslashreplace").decode()
        words.append(_SPELLED.get(sign) or plain or greek or escaped)
    return "".join(words), error.end


SPELLING = "hpcmedia.spell"
codecs.register_error(SPELLING, _spell)


def legible(text: str) -> str:
    """The bytes of a file name that are not UTF-8 become \\xe9, which can be drawn and stored."""
    return re.sub("[\udc80-\udcff]", lambda byte: f"\\x{ord(byte[0]) & 0xFF:02x}", text)


def shell_word(word: object) -> str:
    """A name as a shell must be given it, in a command that is printed."""
    text = str(word)
    text = f"./{text}" if text.startswith("-") else text
    if text.isprintable():
        return shlex.quote(text)
    plain = (
        chr(b) if 32 <= b < 127 and b not in b"'\\`" else f"\\x{b:02x}" for b in os.fsencode(text)
    )
    return f"$'{''.join(plain)}'"


def say(line: str, stream: IO[str] | None) -> None:
    """One write a line, so that ranks do not interleave, and nothing is left to fail at exit."""
    if stream is None:
        return
    with contextlib.suppress(OSError, ValueError):
        encoding = getattr(stream, "encoding", None) or "utf-8"
        encoded = f"{line}\n".encode(encoding, SPELLING)
        stream.flush()
        if any(stream is each for each in (sys.__stdout__, sys.__stderr__)):
            os.write(stream.fileno(), encoded)
        else:
            stream.write(encoded.decode(encoding))
            stream.flush()
