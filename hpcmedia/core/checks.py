"""Checks on single values. Each returns the value in a plain form, or says what is wrong."""

import math
import os
import re
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any

from hpcmedia.core.errors import InputError

Check = Callable[[str, Any], Any]

_CLOCK = re.compile(r"(?:(\d{1,6})-)?(\d{1,9})(?::(\d{1,2}))?(?::(\d{1,2}))?", re.ASCII)


def real(wording: str, allowed: Callable[[float], bool]) -> Check:
    def check(name: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{name} must be a number, not {value!r}")
        if not (-1e300 < value < 1e300 and allowed(float(value))):  # type: ignore[operator]
            raise InputError(f"{name} must be {wording}, not {value}")
        return float(value)

    return check


finite = real("finite", math.isfinite)
positive = real("positive and finite", lambda value: value > 0)
not_negative = real("finite, and zero or more", lambda value: value >= 0)


def whole(lowest: int, highest: int) -> Check:
    def check(name: str, value: Any) -> int:
        exact = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
        if isinstance(value, bool) or not exact:
            raise InputError(f"{name} must be a whole number, not {value!r}")
        if not lowest <= value <= highest:
            limit = f"at least {lowest}" if value < lowest else f"at most {highest}"
            raise InputError(f"{name} must be {limit}, not {value}")
        return int(value)

    return check


def one_of(choices: Sequence[Any]) -> Check:
    def check(name: str, value: Any) -> Any:
        value = value.lower() if isinstance(value, str) else value
        if not isinstance(value, type(choices[0])) or value not in choices:
            listed = ", ".join(str(choice).lower() for choice in choices)
            raise InputError(f"{name} must be one of {listed}, not {value!r}")
        return value

    return check


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"{name} must be text, not {value!r}")
    return value


def path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise InputError(f"{name} must be the name of a file, not {value!r}")
    return str(os.fspath(value))


def several(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | dict) or not hasattr(values, "__len__") or len(values) == 0:
        raise InputError(f"{name} must be a list of values, not {values!r}")
    return list(values)


def duration(name: str, value: Any) -> float:
    """Seconds, from a number of seconds or from one of SLURM's spellings with a colon or dash."""
    if not isinstance(value, str):
        return float(positive(name, value))
    if (clock := _CLOCK.fullmatch(value.strip())) is None:
        try:
            seconds = float(value)
        except ValueError:
            raise InputError(
                f"{name} must be seconds, MM:SS, HH:MM:SS, D-HH, D-HH:MM or D-HH:MM:SS, "
                f"not {value!r}"
            ) from None
        return float(positive(name, seconds))
    days, *rest = clock.groups()
    parts = [int(part) for part in rest if part is not None]
    units = (3600, 60, 1)[: len(parts)] if days else (3600, 60, 1)[-len(parts) :]
    seconds = 86400 * int(days or 0) + sum(map(math.prod, zip(parts, units, strict=True)))
    return float(positive(name, seconds))
