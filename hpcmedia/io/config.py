"""Reading a TOML file as editors save it. What the keys mean is the settings' business."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hpcmedia.core.errors import InputError
from hpcmedia.io.limits import CONFIG_BYTES
from hpcmedia.io.numerals import may_be_thousands, parse_number
from hpcmedia.io.text import read_text

_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_BARE_VALUE = re.compile(r"(\s*[\w.-]+\s*=\s*)([^\s#\"'\[{]+)(\s*(?:#.*)?)")
# Each repair parses the file again, so a file that is not TOML at all must not take long.
_MOST_REPAIRS = 100
_HINTS = (
    ("[“”„‘’]", 'use straight quotes (")'),
    (r'"[^"]*\\', "write a Windows path in single quotes, or with forward slashes"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[+-]?\d+[,. ']\d{3}\b", "write numbers with a decimal point and no thousands mark"),
    (r"=\s*[^\s\"'\[{#][^#]*[^\W\d]", 'put text in quotes, as in model = "debye"'),
    (r"^\s*(;|//|%|!)", "start a comment with #"),
    (r"^[^=\[]*$", "write key = value, or start a comment with #"),
)


def read_toml(path: str | Path) -> dict[str, Any]:
    """The file's tables. A lone number may also have a decimal comma or a Fortran exponent."""
    path = Path(path)
    text = read_text(path, CONFIG_BYTES)
    lines = text.content.split("\n")
    tables = _parse(path, lines)
    for key, value in _strings(tables):
        if re.search("[\b\t\n\f\r]", value):
            raise InputError(
                f"{_place(path, lines, key)}: {key} = {value!r} holds a control character; write "
                "a Windows path in single quotes, or with forward slashes"
            )
        # In a unit, µ and Å are either right or refused later.
        if text.guessed and not re.sub("µm$|Å(?![a-z])", "", value).isascii():
            raise InputError(
                f"{_place(path, lines, key)}: the file is not UTF-8, so the letters in "
                f"{key} = {value!r} are uncertain; save it as UTF-8"
            )
    return tables


def _parse(path: Path, lines: list[str]) -> dict[str, Any]:
    repairs = 0
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except (RecursionError, ValueError) as error:
            position = _POSITION.search(str(error))
            if position is None:
                raise InputError(f"{path} is not usable TOML: {error}") from None
            number = int(position[1] or len("\n".join(lines).rstrip().split("\n")))
            line = lines[number - 1]
            repaired = _respelled(line)
            if repaired == line or repairs == _MOST_REPAIRS:
                cause = _POSITION.sub("", str(error))
                raise InputError(f"{path}, line {number}: {_explain(line, cause)}") from None
            lines[number - 1] = repaired
            repairs += 1


def _respelled(line: str) -> str:
    """A line that TOML refused, rewritten if it can mean only one thing."""
    line = line.replace("\xa0", " ")
    match = _BARE_VALUE.fullmatch(line)
    if match is None or may_be_thousands(match[2]) or match[2].isdigit():
        return line
    value = parse_number(match[2])
    return line if value is None else f"{match[1]}{value!r}{match[3]}"


def _explain(line: str, cause: str) -> str:
    shown = repr(line.strip()[:80])
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        return f"{shown} sets something that is already set; keep one of the two"
    hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line[:400])), None)
    return f"{shown} is not valid TOML ({cause.lower()})" + (f"; {hint}" if hint else "")


def _strings(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _strings(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _strings(item, key)


def _place(path: Path, lines: list[str], key: str) -> str:
    assignment = re.compile(rf"[^#]*\b{re.escape(key)}[\"']?\s*=")
    numbers = [number for number, line in enumerate(lines, 1) if assignment.match(line)]
    return f"{path}, line {numbers[0]}" if numbers else str(path)
