"""Flags from tables and from the declarations of the settings, and back to keywords."""

import argparse
import json
from collections.abc import Iterable, Mapping
from typing import Any

from hpcmedia.core.options import flag
from hpcmedia.records.settings import IMAGE_OPTIONS, OPTIONS

THREADS = {"--threads N": "the threads per rank (default: one for each core that it may use)"}
_NUMBERS = {"N": int, "X": float}
_SEVERAL = {"...": "+", "[...]": "*"}


def add_flags(parser: Any, table: Mapping[str, str]) -> None:
    """From each flag as its help shows it, such as "-o --output FILE", to what it does.

    The value N is a whole number, and X is any number. "..." allows several values, and "[...]"
    also none. A switch has no value. What is no flag begins with its keyword: "source FILE".
    """
    for usage, help in table.items():
        names = [word for word in usage.split() if word.startswith("-")] or usage.split()[:1]
        how: dict[str, Any] = {"action": "store_true"}
        if values := usage.split()[len(names) :]:
            several = _SEVERAL.get(values[-1])
            how = {"metavar": values[0], "type": _NUMBERS.get(values[0]), "nargs": several}
        parser.add_argument(*names, help=help, **how)


def add_settings(parser: argparse.ArgumentParser, title: str, names: Iterable[str]) -> Any:
    group = parser.add_argument_group(title)
    for name in names:
        each = OPTIONS[name]
        help = each.help.partition("; in Python")[0]
        if each.parse is bool:
            group.add_argument(flag(name), action="store_true", default=None, help=help)
        elif each.value is not None:
            how: Any = {"type": each.parse, "nargs": "+" if each.several else None}
            how["action"] = "append" if each.repeated else "store"
            group.add_argument(flag(name), metavar=each.value, help=help, **how)
    return group


def add_image_flags(parser: argparse.ArgumentParser) -> None:
    group = add_settings(parser, "reading an image", [*IMAGE_OPTIONS, "periodic"])
    help = "2 if a 2D image is itself the medium (default: it is a slice of a 3D one)"
    add_flags(group, {"--dimensions N": help})


def voxel_size(purpose: str) -> dict[str, str]:
    help = f"the side of a voxel, such as 2nm, or X,Y,Z as in 10,10,30nm; {purpose}"
    return {"--voxel-size LENGTH": f"{help} (default: what the file records)"}


def shown(answer: dict[str, Any], as_json: bool) -> str:
    return json.dumps(answer, allow_nan=False) if as_json else str(answer)


def keywords(arguments: argparse.Namespace, *but: str) -> dict[str, Any]:
    """Every flag that was given is the keyword of the same name."""
    given = vars(arguments).items()
    return {name: v for name, v in given if v is not None and name not in ("command", *but)}
