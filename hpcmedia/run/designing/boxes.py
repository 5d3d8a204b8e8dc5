"""The boxes of a search, and the lengths a that they hold."""

import contextlib
import math
from typing import Any

from hpcmedia.core import checks
from hpcmedia.core.errors import InputError
from hpcmedia.core.notes import Note, warnings_in
from hpcmedia.models import AnalyticModel
from hpcmedia.records import sizes
from hpcmedia.records.settings import Settings
from hpcmedia.records.sizes import Size, sides_of
from hpcmedia.run.designing.asking import Wish
from hpcmedia.run.new_run import Build
from hpcmedia.targets.budget import check_budget
from hpcmedia.targets.building import build_target

# Without --size, the first of these that is ample. Larger boxes take too long to come unasked.
SIZES = (128, 192, 256)
# The small box has this share of the voxels, as 48³ has of 128³, but no fewer than these.
_SMALL_SHARE, _FEWEST_VOXELS = 1 / 19, 32**3
# Well before a construction warns of its box, the box lowers the permeability.
_CLEAR_OF_WARNING = 0.6
# Some spectra outreach any box. These many a along the shortest side must do for them.
_ALWAYS_AMPLE = 12
# Along a side, of a model's other lengths, such as a wavelength.
_PERIODS = 3


def complaints(settings: dict[str, Any], build: Build = build_target) -> list[Note]:
    """The warnings that a construction would begin with. It raises what that would refuse."""
    return warnings_in(check_budget(build(Settings(**settings))[0], has_length=True))


class Boxes:
    """For one rank."""

    def __init__(self, wish: Wish, ranks: int) -> None:
        self._wish, self._ranks = wish, ranks
        # Below these, an analytic medium is white noise, and a stealthy K* is above π.
        self.shortest_a = 0.5 if isinstance(wish.model, AnalyticModel) else 2.0
        self._least_side = _PERIODS * max(wish.fixed_lengths.values(), default=0)
        self._ample_share = self._share_that_fits(self.small(wish.size or SIZES[0]))

    def small(self, size: Size) -> Size:
        """The box for cheap tries: `size` with its long sides cut short."""
        sides = sides_of(size)
        voxels = max(_SMALL_SHARE * math.prod(sides), _FEWEST_VOXELS)
        # Each rank needs a plane to solve.
        cut = 8 * math.ceil(max(self._ranks, self._least_side / 2) / 8)
        while cut < max(sides) and math.prod(min(side, cut) for side in sides) < voxels:
            cut += 8
        return sizes.size("--size", [min(side, cut) for side in sides])

    def ample_a(self, size: Size) -> float:
        """The longest a that the box hardly disturbs."""
        return max(self._ample_share * min(sides_of(size)), self.shortest_a)

    def size_for(self, a: Any, must_hold: bool) -> Size:
        if self._wish.size is not None:
            return self._wish.size
        a = max(checks.as_list(a))
        side = max(a / self._ample_share, self._least_side)
        if must_hold and side * _CLEAR_OF_WARNING > SIZES[-1]:
            raise InputError(
                f"this needs an a of about {a:.3g} voxels, and so a very large box; ask for that "
                f"with --size {64 * math.ceil(side / 64)}, or use larger voxels"
            )
        return next((size for size in SIZES if size >= side), SIZES[-1])

    def _share_that_fits(self, size: Size) -> float:
        side, share = min(sides_of(size)), 0.5
        while share * _CLEAR_OF_WARNING > 1 / _ALWAYS_AMPLE:
            with contextlib.suppress(InputError):
                if not complaints(self._wish.settings(a=share * side, size=size)):
                    return share * _CLEAR_OF_WARNING
            share /= 2**0.25
        return 1 / _ALWAYS_AMPLE
