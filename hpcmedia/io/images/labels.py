"""Which values of an image are solid, and the account of that choice for the user."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from hpcmedia.core.arrays import Mask, Medium
from hpcmedia.core.errors import InputError
from hpcmedia.parallel.counting import count
from hpcmedia.parallel.slab import Slab

# An image with more distinct values than this is described as grey.
_MOST_LABELS = 16
_BLOCK_VOXELS = 2**18


@dataclass(frozen=True)
class Labels:
    """The flags of these names."""

    phase: float | None = None
    threshold: float | None = None
    pore: float | None = None
    outside: float | None = None

    def __post_init__(self) -> None:
        given = {f"--{name}": value for name, value in vars(self).items() if value is not None}
        for flag, value in given.items():
            if not (
                isinstance(value, int | float | np.integer | np.floating) and math.isfinite(value)
            ):
                raise InputError(f"{flag} must be a finite number, not {value!r}")
        if len(choices := [flag for flag in given if flag != "--outside"]) > 1:
            raise InputError(f"give either {choices[0]} or {choices[1]}, not both")
        if self.outside is not None and self.outside in (self.phase, self.pore):
            raise InputError(
                f"{choices[0]} and --outside name the same label; if the image does not tell them "
                "apart, keep a box inside the sample with --crop"
            )


def select_phase(
    name: str, image: Slab, labels: Labels, mask: Mask | None
) -> tuple[Medium, str, str]:
    """The two-phase medium, 0 outside the mask; what was found; and what was taken as solid.

    The mask and the medium are this rank's planes. All ranks get the same words, or error.
    """
    values, group = image.values, image.group
    inside = values if mask is None else values[mask]
    size = sum(group.gather_everywhere(inside.size))
    where = name if mask is None else f"the inside of {name}"
    own = np.array([inside.min(), inside.max()] if inside.size else [], inside.dtype)
    extremes = np.concatenate(group.gather_everywhere(own))
    lowest, highest = extremes.min(), extremes.max()
    if not (np.isfinite(lowest) and np.isfinite(highest)):
        missing = ~np.isfinite(values) & (True if mask is None else mask)
        before = image.planes.start * math.prod(image.shape[1:])
        place = before + int(missing.argmax()) if missing.any() else math.prod(image.shape)
        first = tuple(map(int, np.unravel_index(min(group.gather_everywhere(place)), image.shape)))
        raise InputError(
            f"{name} has {count(group, missing)} values that are NaN or infinite, the first at "
            f"index {first}; leave them out with --crop, or fill them"
        )
    if lowest == highest:
        cure = "" if mask is None else ". If the outside has a phase's label, use --crop instead"
        raise InputError(
            f"{where} has the value {lowest:.10g} everywhere; it needs two phases{cure}"
        )
    counts = _merged(group.gather_everywhere(_count_labels(inside, lowest, highest)))
    if counts is None:
        found = f"grey values from {lowest:.8g} to {highest:.8g}"
    else:
        found = "labels " + ", ".join(
            f"{label:.10g} ({100 * voxels / size:.4g} %)" for label, voxels in counts
        )
    if labels.threshold is not None:
        selected, choice = values > labels.threshold, f"values above {labels.threshold:.10g}"
    elif labels.phase is not None:
        selected, choice = values == labels.phase, f"label {labels.phase:.10g}"
    elif labels.pore is not None:
        selected, choice = values != labels.pore, f"every value but {labels.pore:.10g}"
        if counts is not None:
            others = [f"{v:.10g}" for v, _ in counts if values.dtype.type(v) != labels.pore]
            choice = f"label{'s' * (len(others) > 1)} {', '.join(others)}"
    elif counts is not None and len(counts) == 2:
        selected, choice = values == highest, f"label {highest:.10g}"
    else:
        raise InputError(
            f"{where} has {found}; name the pores with --pore LABEL, or the solid with --phase "
            "LABEL or with --threshold X for the values above X"
            + ("; --outside LABEL skips what surrounds the sample" if mask is None else "")
        )
    if mask is not None:
        selected &= mask
    ones = count(group, selected)
    if ones in (0, size):
        asked = choice if labels.pore is None else f"--pore {labels.pore:.10g}"
        raise InputError(
            f"choosing {asked} puts {'every' if ones else 'no'} voxel of {where} in phase 1; "
            f"it has {found}"
        )
    phi = ones / size
    account = f"the solid, phase 1, is {choice}: φ = {phi:.6g}, porosity {1 - phi:.6g}"
    if labels.pore is not None and counts is None:
        found = f"warning: {found}; unless they number grains, give --threshold X, not --pore"
    return np.ascontiguousarray(selected).view(np.uint8), found, account


def _count_labels(values: np.ndarray, lowest: np.generic, highest: np.generic) -> Counter[float]:
    """The voxels of each label. Counting ends once there are too many for anything but grey."""
    counts = Counter({v.item(): int(np.count_nonzero(values == v)) for v in (lowest, highest)})
    if counts.total() == values.size:
        return counts
    counts.clear()
    for block in np.array_split(values, min(len(values), 1 + values.size // _BLOCK_VOXELS)):
        labels, numbers = (
            each[: _MOST_LABELS + 1] for each in np.unique(block, return_counts=True)
        )
        counts.update(dict(zip(labels.tolist(), numbers.tolist(), strict=True)))
        if len(counts) > _MOST_LABELS:
            break
    return counts


def _merged(parts: list[Counter[float]]) -> list[tuple[float, int]] | None:
    """Each label with its count, in order; None for a grey image."""
    counts = sum(parts, Counter[float]())
    return None if len(counts) > _MOST_LABELS else sorted(counts.items())
