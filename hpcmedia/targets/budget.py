"""The variance budget. By Parseval the modes share a fixed total, of which a target claims B.

What B leaves over must go above K*. Voxel edges need some there, about as much as the target's
Porod tail would hold. With less, no medium meets the target; with much more, surfaces are rough.
"""

import math

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.core.grid import AXIS_NAMES, Grid
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.records.modes import Modes
from hpcmedia.targets import reach, short_sides
from hpcmedia.targets.inversion import mean_wave
from hpcmedia.targets.stealthy import stealthiness

# Beyond this, a texture gains little unless it is fine: unless its tail holds the share below.
_WIDE, _FINE_TAIL = math.pi / 2, 0.3
# The share of an image's variance that is left free: up to π/2, and beyond. That part is the
# scatter of voxel edges, and to chase it roughens the surface.
_IMAGE_TAIL, _COARSE_IMAGE_TAIL = 0.03, 0.15
_ROUGH = 0.05
# Variance is missing for want of long waves only if each of the longest holds this share of it.
_LOWEST_SHARE = {2: 0.01, 3: 0.001}
# Variance that an image lacks on the box goes to about this many shells, each of which gains at
# most this multiple of itself: more would not be a matter of long waves.
_NEGLIGIBLE, _LONGEST_WAVES, _MOST_ADDED = 1e-4, 2.0, 3.0


def narrowest(grid: Grid) -> float:
    """The usual least K*: π/4, or in a tiny box its first modes."""
    return max(math.pi / 4, grid.step)


def default_kmax(grid: Grid, phi: float, density: Floats, voxelised: bool) -> float:
    """The widest K*, ending with a whole shell, that can be met in good time."""
    # The tables of a large box take time, and few targets need them beyond π/2.
    for last in (min(_WIDE + 2 * grid.step, math.pi), math.pi):
        kmax = _widest(Modes(grid, last), phi, density, voxelised)
        if kmax < last - grid.step:
            break
    if voxelised or grid.one_radius_per_class:
        return kmax
    modes = Modes(grid, kmax)
    edges = reach.shell_edges(modes)
    tails = np.array([_tail(modes, phi, density, edge) for edge in edges])
    within_reach = reach.in_2d if grid.dimensions == 2 else reach.in_3d
    return within_reach(modes, phi, density, tails, narrowest(grid))


def _widest(modes: Modes, phi: float, density: Floats, voxelised: bool) -> float:
    grid, counts = modes.grid, modes.class_counts
    unknown = np.flatnonzero(np.isnan(density[: len(counts)]) & (counts > 0))
    beyond = grid.wavenumbers[unknown[0]] if len(unknown) else math.inf
    claims = _claims(grid, phi, density, counts if voxelised else modes.form_sums(-2))
    # The least to be left over, as a share of the tail. A large box needs more room, since the
    # last percent of a tight budget takes swaps in proportion to V, each at a cost of V.
    margin = float(np.interp(math.log2(grid.volume) / 3, (7, 9), (0.9, 0.97)))
    kmax = narrowest(grid)
    for shell in range(1, int(grid.longest / 2) + 1):
        wider = min((shell + 0.5) * grid.step, math.pi)
        if wider <= kmax:
            continue
        if wider >= beyond or wider > modes.kmax:
            break
        left_over = 1 - claims[grid.last_class(wider)]
        tail = _tail(modes, phi, density, wider)
        if left_over < (_IMAGE_TAIL if voxelised else margin * tail):
            break
        if kmax > _WIDE - grid.step and tail < _FINE_TAIL and not voxelised:
            break
        if voxelised and kmax > _WIDE and left_over < _COARSE_IMAGE_TAIL:
            break
        kmax = wider
    return kmax


def with_whole_variance(grid: Grid, phi: float, density: Floats, faces: float) -> Floats:
    """An image's spectrum, with the variance of the waves that the box lacks put in its longest.

    Left over, that variance would turn up as rough surfaces. So χ(r) keeps its first fall, and
    gives way at distances near the side of the box. The same is done with any power that would
    give more `faces` a voxel than the image has.
    """
    rates = 1 - mean_wave(np.minimum(grid.wavenumbers, math.pi), grid.dimensions)
    implied = 2 * grid.dimensions * np.nansum(density * grid.counts * rates) / grid.volume
    if implied > (1 + _ROUGH) * faces:
        density = density * faces / implied
    lacking = 1 - _claims(grid, phi, density, grid.counts)[-1]
    if lacking < _NEGLIGIBLE:
        return density
    longest = _LONGEST_WAVES * 2 * math.pi / grid.volume ** (1 / grid.dimensions)
    extra = np.nan_to_num(density) * np.exp(-((grid.wavenumbers / longest) ** 2))
    claimed = _claims(grid, phi, extra, grid.counts)[-1]
    return density + extra * min(lacking / max(claimed, _NEGLIGIBLE), _MOST_ADDED)


def check_budget(target: BoxTarget, has_length: bool) -> list[str]:
    """Refuse what no medium can meet, and return what the user should know."""
    grid = target.grid
    if target.stealthy:
        ratio = stealthiness(target.modes.count, grid)
        return [f"stealthiness ratio χ = {ratio:.3g}", *short_sides.of_stealthy(target)]
    short = short_sides.of_spectrum(target)
    phi = target.ones / grid.volume
    claims = np.cumsum(target.variance_by_class()) / (phi * (1 - phi))
    claim = claims[-1]
    if claim > 1 + 1e-9:
        fitting = grid.wavenumbers[np.searchsorted(claims, 0.9)] * (1 - 1e-3)
        cure = f"lower --kmax to {fitting:.3g} or less, or " if fitting > grid.step else ""
        cure += (
            f"raise --size along {AXIS_NAMES[short[0][0]]}, which is too short"
            if short
            else "check the target's scale against --phi"
        )
        raise InputError(
            f"no medium can meet this target: up to K* = {target.kmax:.4g} it claims "
            f"{claim:.1%} of the variance φ₁φ₂; {cure}"
        )
    notes = [f"the target claims {claim:.1%} of the variance"]
    # A curve is scaled to leave room, and has said what its box leaves out.
    if target.curve is not None:
        return notes
    tail = _tail(target.modes, target.phi, target.density, target.kmax)
    if not target.voxelised and 1 - claim < 0.85 * tail and tail < _FINE_TAIL:
        notes.append(
            "warning: that leaves too little for voxel edges above K*, so the error may stall "
            "between 1e-3 and 1e-2; a lower --kmax avoids this"
        )
    lowest = (
        target.modes.sum_by_shell(target.by_class)[0]
        / target.modes.shell_counts[0]
        / (grid.volume * target.variance)
    )
    cure = f"raise --size{' or lower --a' if has_length else ''}"
    if short:
        notes.append(
            f"warning: {short_sides.named(grid, short[0])} for this target: its correlation is "
            f"still {short[1]:.0%} of φ₁φ₂ halfway across, so the medium meets its own periodic "
            f"image; {cure}"
        )
    elif 1 - claim - tail > _ROUGH and lowest > _LOWEST_SHARE[grid.dimensions]:
        notes.append(
            f"warning: {short_sides.named(grid, short_sides.shortest(grid))} for this target: "
            f"about {1 - claim - tail:.0%} of its variance belongs to waves that the box cannot "
            f"hold, and turns up as rough surfaces; {cure}"
        )
    return notes


def _claims(grid: Grid, phi: float, density: Floats, sums: Floats) -> Floats:
    """B, for a K* at each class. `sums` are Σ 1/m², or the counts for a voxelised density."""
    return np.cumsum(np.nan_to_num(density[: len(sums)]) * sums) / (grid.volume * phi * (1 - phi))


def _tail(modes: Modes, phi: float, density: Floats, kmax: float) -> float:
    """The share of the variance above kmax, if the target went on by Porod's law, k^−(d+1)."""
    grid, counts = modes.grid, modes.class_counts
    dimensions, last = grid.dimensions, grid.last_class(kmax)
    while not counts[last]:
        last -= 1
    edge = np.arange(np.searchsorted(modes.shells, modes.shells[last]), last + 1)
    edge = edge[counts[edge] > 0]
    porod = density[edge] * grid.wavenumbers[edge] ** (dimensions + 1)
    level = np.average(porod, weights=counts[edge]) / math.prod(grid.stretch)
    return float(level / (2 * math.pi ** (dimensions - 1) * kmax * phi * (1 - phi)))
