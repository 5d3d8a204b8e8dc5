"""The value of --size: one side for a cube, or the sides along x, y and perhaps z."""

import re
from typing import Any

from hpcmedia.core import checks
from hpcmedia.core.errors import InputError

Size = int | tuple[int, ...]

_SHORTEST_CUBE, _LONGEST = 4, 2**40


def sides_in(value: Any) -> list[Any]:
    """From a number, a list, or text such as 256x256x64. A side may still carry a unit."""
    items = checks.as_list(value)
    # A shell cuts 256 x 256 into three words.
    if any(isinstance(item, str) and item in tuple("xX×") for item in items):
        items = [" ".join(map(str, items))]
    return [
        checks.number_or_text(part) if isinstance(part, str) else part
        for item in items
        for part in (re.split(r"\s*[xX×,]\s*|\s+(?=\d)", item) if isinstance(item, str) else [item])
    ]


def in_voxels(value: Any, voxel_size: float | None) -> Any:
    """With any sides such as "5um" turned into whole voxels."""
    if not checks.has_unit(sides := sides_in(value)):
        return value
    return [round(side) for side in checks.in_voxels("--size", sides, voxel_size)]


def size(name: str, value: Any) -> Size:
    """A cube is a plain number, and a box of one plane is 2D."""
    given = sides_in(value)
    if len(given) not in (1, 2, 3):
        raise InputError(f"{name} takes one side, or X Y, or X Y Z, not {len(given)} values")
    least = _SHORTEST_CUBE if len(given) == 1 else 1
    sides = tuple(checks.whole(least, _LONGEST)(name, side) for side in given)
    if len(sides) == 1:
        return sides[0]
    if 1 in sides[:2]:
        raise InputError(f"{name} must be at least 2 along x and y; for a 2D medium give X Y")
    if max(sides) < _SHORTEST_CUBE:
        raise InputError(f"{name} must be at least {_SHORTEST_CUBE} along some axis")
    return sides[0] if sides == sides[:1] * 3 else sides[: 2 if sides[-1] == 1 else 3]


def sides_of(size: Size) -> tuple[int, ...]:
    """Along x, y and, unless the box is 2D, z."""
    return (size,) * 3 if isinstance(size, int) else size


def shape_of(size: Size) -> tuple[int, int, int]:
    """Along z, y and x."""
    x, y, z = (*sides_of(size), 1)[:3]
    return z, y, x


def as_flag(value: Any) -> str:
    """A size, or lengths, as they are typed."""
    return " ".join(map(str, checks.as_list(value)))
