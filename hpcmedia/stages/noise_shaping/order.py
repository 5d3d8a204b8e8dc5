"""The order of the planes: outwards from the middle, on two fronts that meet at the seam.

Two planes that are many a apart barely affect what is wanted of each other, so the fronts can go
on at the same time. Near the start and near the seam they are close, and only the upper one moves.
"""

import math

from hpcmedia.parallel.group import Group

UP, DOWN = 1, -1
# The upper front moves alone for so many times a, and two planes more, at the start and at the end.
_ALONE = 0.4, 2.0


def side_of(group: Group) -> int:
    """Which half of its group a rank is in: 0 for the upper front, and 1 for the lower."""
    return 2 * group.rank // group.size


def seam_of(planes: int) -> int:
    """Where the last plane of the sweep is put in the medium.

    The box's faces and its middle, which are what is usually looked at, are then typical planes.
    """
    return planes // 4


class Order:
    """a: along z. Methods take the number of planes that are set."""

    def __init__(self, planes: int, a: float) -> None:
        self._first, last = (math.ceil(each * a) + 2 for each in _ALONE)
        self._pairs = max((planes - self._first - last) // 2, 0)

    def settled(self, count: int) -> range:
        """The planes that are set. The highest of all is the last."""
        lowest = self._pairs - min(max(count - self._first, 0) // 2, self._pairs)
        return range(lowest, lowest + count)

    def following(self, count: int) -> dict[int, int]:
        """The next plane of each front that moves, by its direction."""
        settled = self.settled(count)
        paired = count >= self._first and settled.start > 0
        return {UP: settled.stop} | ({DOWN: settled.start - 1} if paired else {})

    def taken_back(self, count: int, planes: int) -> int:
        """The count after so many planes less on each front."""
        for _ in range(min(planes, count)):
            count -= 2 if self._first < count <= self._first + 2 * self._pairs else count > 0
        return count
