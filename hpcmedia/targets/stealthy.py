"""The target of a stealthy medium, and its stealthiness ratio."""

import math
from dataclasses import replace

import numpy as np

from hpcmedia.core import checks
from hpcmedia.core.errors import InputError
from hpcmedia.core.grid import Grid
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.records.modes import Modes
from hpcmedia.records.settings import Settings, grid_of, models_of


def stealthiness(count: float, grid: Grid) -> float:
    """The paper's χ for so many constrained modes: their pairs ±k, over V − 3."""
    return count / 2 / (grid.volume - 3)


def with_length(settings: Settings) -> Settings:
    """With the a that --chi stands for: the one whose χ is nearest."""
    if settings.chi is None:
        return settings
    grid = grid_of(settings)
    counts = Modes(grid, math.pi).class_counts
    held = np.flatnonzero(counts)
    ratios = stealthiness(1, grid) * np.cumsum(counts[held])
    if not ratios[0] / 2 <= settings.chi <= ratios[-1]:
        raise InputError(
            f"--chi must be from {ratios[0]:.3g} to {math.floor(ratios[-1] * 1e3) / 1e3:g} in a "
            f"box of {grid}: that is from its longest waves to all with k ≤ π"
        )
    last = int(np.abs(ratios - settings.chi).argmin())
    # Halfway to the next modes, so that no rounding can move the boundary across any.
    k = np.append(grid.wavenumbers[held], math.pi)
    a = max(float(f"{4 * math.pi / (k[last] + k[last + 1]):.9g}"), 2.0)
    if settings.a not in (None, a):
        raise InputError(f"give --a or --chi, not both; --chi {settings.chi:g} is --a {a:g}")
    return replace(settings, a=a)


def stealthy_target(settings: Settings) -> BoxTarget:
    settings = with_length(settings)
    grid, lengths = grid_of(settings), checks.as_list(settings.a)
    kmax = 2 * math.pi / min(lengths)
    if min(lengths) < 2:
        raise InputError(f"K* = 2π/a = {kmax:.4g} is above π; a stealthy --a must be at least 2")
    if settings.kmax is not None and not math.isclose(settings.kmax, kmax, rel_tol=1e-3):
        raise InputError(f"a stealthy target has K* = 2π/a = {kmax:.6g}; leave out --kmax")
    if grid.limit(kmax) < 1:
        raise InputError(
            f"no mode is constrained: a = {min(lengths):g} is longer than the box; lower --a, "
            f"or raise --size to at least {math.ceil(min(lengths))}"
        )
    density = np.full(grid.class_count, np.nan)
    density[np.flatnonzero(Modes(grid, kmax).class_counts)] = 0
    assert settings.phi is not None
    return BoxTarget(str(models_of(settings)[0][0]), grid, settings.phi, kmax, density)
