"""Which values of an image are phase 1, and the account of that choice for the user."""

from collections import Counter

import numpy as np

from hpcmedia.core.arrays import Medium
from hpcmedia.core.errors import InputError

# An image with more distinct values than this is described as grey.
_MOST_LABELS = 16


def select_phase(
    name: str, values: np.ndarray, phase: float | None, threshold: float | None
) -> tuple[Medium, tuple[str, str]]:
    """The two-phase medium, and two lines that say what was found and what was chosen."""
    if values.dtype == bool:
        # Not a view: Pillow stores True as 255.
        values = values.astype(np.uint8)
    lowest, highest = values.min(), values.max()
    if not (np.isfinite(lowest) and np.isfinite(highest)):
        missing = ~np.isfinite(values)
        first = tuple(int(i) for i in np.unravel_index(missing.argmax(), values.shape))
        raise InputError(
            f"{name} has {missing.sum()} values that are NaN or infinite, the first at index "
            f"{first}; crop them away or fill them"
        )
    counts = _count_labels(values, lowest, highest)
    if counts is None:
        found = f"grey values from {lowest:.8g} to {highest:.8g}"
    else:
        found = "labels " + ", ".join(
            f"{label:.10g} ({100 * count / values.size:.4g} %)" for label, count in counts
        )
    if lowest == highest:
        raise InputError(f"{name} has the value {lowest:.10g} everywhere; it needs two phases")
    if threshold is not None:
        selected, choice = values > threshold, f"values above {threshold:.10g}"
    elif phase is not None:
        selected, choice = values == phase, f"label {phase:.10g}"
    elif counts is not None and len(counts) == 2:
        selected, choice = values == highest, f"label {highest:.10g}"
    else:
        raise InputError(
            f"{name} has {found}; choose phase 1 with --phase LABEL, or with --threshold X "
            "for the values above X"
        )
    ones = np.count_nonzero(selected)
    if ones in (0, values.size):
        raise InputError(
            f"choosing {choice} puts {'every' if ones else 'no'} voxel of {name} in phase 1; "
            f"it has {found}"
        )
    medium = np.ascontiguousarray(selected).view(np.uint8)
    return medium, (found, f"phase 1 is {choice}: φ = {ones / values.size:.6g}")


def _count_labels(
    values: np.ndarray, lowest: np.generic, highest: np.generic
) -> list[tuple[float, int]] | None:
    """Each label with its count, in order; None for a grey image."""
    extremes = [(v.item(), int(np.count_nonzero(values == v))) for v in (lowest, highest)]
    if extremes[0][1] + extremes[1][1] == values.size:
        return extremes
    counts: Counter[float] = Counter()
    for layer in values:
        labels, numbers = np.unique(layer, return_counts=True)
        counts.update(dict(zip(labels.tolist(), numbers.tolist(), strict=True)))
        if len(counts) > _MOST_LABELS:
            return None
    return sorted(counts.items())
