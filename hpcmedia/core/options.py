"""A setting, declared once for its keyword, its flag, its TOML key and its documentation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from hpcmedia.core.checks import Check, one_of


@dataclass(frozen=True)
class Option:
    """value: how the flag's value is shown; None if only Python can give it.

    parse: from the flag's text to a value; `bool` makes a switch. several: it takes a list.
    repeated: the flag may be given again, and its values add up.
    """

    check: Check
    help: str
    value: str | None = "X"
    parse: Callable[[str], Any] = float
    several: bool = False
    repeated: bool = False

    def field(self, default: Any = None) -> Any:
        return field(default=default, metadata={"option": self})


def option(check: Check, help: str, *how: Any, default: Any = None) -> Any:
    return Option(check, help, *how).field(default)


def choice(choices: Sequence[str], help: str, default: Any = None) -> Any:
    return option(one_of(choices), help, "{" + ",".join(choices) + "}", str, default=default)


def options_of(owner: Any) -> dict[str, Option]:
    return {each.name: each.metadata["option"] for each in fields(owner) if each.metadata}


def flag(name: str) -> str:
    return name if name in ("mixture", "target_vector") else "--" + name.replace("_", "-")
