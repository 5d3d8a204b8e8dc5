"""The target of one analytic model, or of a mixture."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.checks import as_list
from hpcmedia.targets.target import Target


def weighted_sum(parts: Sequence[tuple[Any, float]], phi: float, stretch: float = 1) -> Target:
    """A stretched model is the one with its shortest a, times the product of the `stretch`."""
    models, weights = zip(*parts, strict=True)
    total, plain = sum(weights), [replace(model, a=min(as_list(model.a))) for model in models]

    def density(k: Floats) -> Floats:
        return stretch * np.average([model.spectral_density(k, phi) for model in plain], 0, weights)

    mixed = " + ".join(f"{weight / total:.3g} ({model})" for model, weight in parts)
    scaled = f"the weights sum to {total:g}, and were scaled to 1, since χ(0) is φ₁φ₂"
    name = mixed if len(parts) > 1 else str(models[0])
    return Target(name, phi, density, notes=(scaled,) * (abs(total - 1) > 1e-9))
