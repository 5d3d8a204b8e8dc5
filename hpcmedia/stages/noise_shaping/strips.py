"""The strips of rows in which several workers sweep one plane at once."""

from collections.abc import Callable
from functools import partial

from hpcmedia.core.arrays import Array
from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group
from hpcmedia.stages.noise_shaping.bands import Bands, cut

# It is given a strip's first row, its height, and its rows as one slice or two.
Work = Callable[[int, int, list[slice]], None]

# No move leaves a strip, so it must have many rows.
_FEWEST_ROWS = 16


class Strips:
    """Even and odd strips take turns, and a strip feels only its own flips and its two neighbours'.

    So those of one turn do not interact, and the sweep is the same as if they went one by one.
    The pattern is shifted anew for each sweep, or its borders would show in the medium.

    height: that of the lowest strip.
    """

    def __init__(self, rows: int, least: int) -> None:
        strips = cut(rows, rows // (4 * max(least, _FEWEST_ROWS)) * 4 or 1)
        self._rows, self.height = rows, rows // len(strips)
        self._turns = [Bands(strips[first::2]) for first in range(min(len(strips), 2))]
        # A rank has neighbouring strips in the two turns, and so one band of rows in all.
        self._pairs = Bands(cut(rows, len(strips) // 2 or 1))

    def in_turns(self, work: Work, shift: int, voxels: Array, results: Array, group: Group) -> None:
        """The work sets a strip's rows of both arrays, and may read the voxels beside it."""
        for turn in self._turns:
            threads.each(partial(self._on_strip, work, shift), turn.own(group))
            turn.share(voxels, group, shift)
        self._pairs.share(results, group, shift)

    def at_once(self, work: Work, shift: int, results: Array, group: Group) -> None:
        own = [strip for turn in self._turns for strip in turn.own(group)]
        threads.each(partial(self._on_strip, work, shift), own)
        self._pairs.share(results, group, shift)

    def _on_strip(self, work: Work, shift: int, strip: slice) -> None:
        rows, height = self._rows, strip.stop - strip.start
        top = (strip.start + shift) % rows
        if height == rows:
            work(top, height, [strip])
        elif top + height <= rows:
            work(top, height, [slice(top, top + height)])
        else:
            work(top, height, [slice(top, rows), slice(top + height - rows)])
