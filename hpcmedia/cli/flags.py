"""Flags from tables and from the declarations of the settings, and back to keywords."""

import argparse
import json
from collections.abc import Iterable, Mapping
from typing import Any

from hpcmedia.core.options import flag
from hpcmedia.records.settings import IMAGE_OPTIONS, OPTIONS

_NUMBERS = {"N": int, "X": float}


def add_flags(parser: Any, table: Mapping[str, str]) -> None:
    """From each flag as its help shows it, such as "-o --output FILE", to what it does.

    The value N is a whole number, X is any number, and "..." allows several. A switch has no value.
    """
    for usage, help in table.items():
        names = [word for word in usage.split() if word.startswith("-")]
        how: dict[str, Any] = {"action": "store_true"}
        if values := usage.split()[len(names) :]:
            several = "+" if values[-1] == "..." else None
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


def add_voxel_size(parser: argparse.ArgumentParser, purpose: str) -> None:
    help = f"the side of a voxel, such as 2nm, or X,Y,Z as in 10,10,30nm; {purpose}"
    add_flags(parser, {"--voxel-size LENGTH": f"{help} (default: what the file records)"})


def add_threads(parser: argparse.ArgumentParser) -> None:
    help = "the threads per rank (default: one for each core that it may use)"
    add_flags(parser, {"--threads N": help})


def shown(answer: dict[str, Any], as_json: bool) -> str:
    return json.dumps(answer, allow_nan=False) if as_json else str(answer)


def keywords(arguments: argparse.Namespace, *but: str) -> dict[str, Any]:
    """Every flag that was given is the keyword of the same name."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    return {name: value for name, value in given.items() if name not in ("command", *but)}
