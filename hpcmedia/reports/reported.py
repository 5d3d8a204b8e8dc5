"""A dictionary that prints as a short report. Nothing heavy is imported."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from hpcmedia.core.notes import TOLERABLE

Tree = dict[str, Any]
Row = dict[str, str | float | bool | None]


class Reported(dict[str, Any]):
    def _report(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        """A prompt and a notebook show this too."""
        try:
            return self._report()
        except (LookupError, TypeError, AttributeError):
            # The user has taken keys out, or changed them.
            return super().__repr__()


def leaves(tree: Tree, without: Collection[str] = ()) -> Iterator[tuple[str, Any]]:
    """Each single value with its dotted key. Lists are left out, as are the keys `without`."""
    for key, value in tree.items():
        if key in without or isinstance(value, list):
            continue
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", leaf) for inner, leaf in leaves(value, without))
        else:
            yield key, value


def aligned(rows: Sequence[Row]) -> list[Row]:
    """With the same columns in each. A None that stands for a whole branch gives way to it."""
    keys = dict.fromkeys(key for row in rows for key in row)
    branches = {key[:at] for key in keys for at, letter in enumerate(key) if letter == "."}
    keys = {k: None for k in keys if k not in branches or any(r.get(k) is not None for r in rows)}
    return [{key: row.get(key) for key in keys} for row in rows]


def roughly(share: float, hedge: str = "") -> str:
    """An estimated error. A large estimate says only that the error is large."""
    if share < 0.01:
        return "under 1 %"
    # What a warning calls "over 10 %" must not be rounded down to 10 %.
    least = (100 * TOLERABLE + 1) * (share > TOLERABLE)
    return "over 30 %" if share > 0.3 else f"{hedge}{max(100 * share, least):.0f} %"
