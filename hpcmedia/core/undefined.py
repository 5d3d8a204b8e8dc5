"""Values that diverge, have no meaning, or cannot be told from the data."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class Undefined(Exception):
    """Raised in place of a number that would merely look right. The message is the reason."""


class Reasons(dict[str, str]):
    """Why each null of an analysis is null, by its dotted key."""

    def attempt(self, key: str, compute: Callable[[], T]) -> T | None:
        try:
            return compute()
        except Undefined as reason:
            self[key] = str(reason)
            return None
