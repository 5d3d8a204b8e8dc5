"""A value for each phase, given by name: "solid=4,pore=1", or {"solid": 4, "pore": 1}."""

from collections.abc import Mapping
from typing import Any

from hpcmedia.core.errors import InputError

_PHASES = {"solid": "solid", "solids": "solid", "pore": "pore", "pores": "pore"}


def named_values(flag: str, given: Any) -> list[tuple[Any, Any]] | None:
    """The names and values, unchecked, of a mapping, of "a=1,b=2" or of a list of such texts.

    It is None if no value has a name.
    """
    if isinstance(given, Mapping):
        return list(given.items())
    texts = given if isinstance(given, list | tuple) else [given]
    if not any(isinstance(text, str) and "=" in text for text in texts):
        return None
    items = [item for text in texts for item in str(text).split(",") if item.strip()]
    pairs = [tuple(part.strip() for part in item.split("=")) for item in items]
    for item, pair in zip(items, pairs, strict=True):
        if len(pair) != 2 or not all(pair):
            raise InputError(
                f"{flag} takes names with values, as in solid=4,pore=1; {item.strip()!r} is not one"
            )
    return [(name, value) for name, value in pairs]


def is_phase(name: Any) -> bool:
    return isinstance(name, str) and name.lower() in _PHASES


def solid_and_pore(flag: str, given: Any) -> tuple[Any, Any] | None:
    """The solid's value and the pores', unchecked. It is None if no value has a name."""
    if (pairs := named_values(flag, given)) is None:
        return None
    values = {_PHASES[name.lower()]: value for name, value in pairs if is_phase(name)}
    if len(pairs) != 2 or len(values) != 2:
        names = ", ".join(str(name) for name, _ in pairs) or "nothing"
        raise InputError(
            f"{flag} must name the solid and the pores once each, as in solid=4,pore=1; "
            f"it names {names}"
        )
    return values["solid"], values["pore"]
