"""The target of one analytic model, or of a mixture."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.targets.target import Target


def weighted_sum(parts: Sequence[tuple[Any, float]], phi: float) -> Target:
    models, weights = zip(*parts, strict=True)
    total = sum(weights)

    def density(k: Floats) -> Floats:
        return np.average([model.spectral_density(k, phi) for model in models], 0, weights)

    mixed = " + ".join(f"{weight / total:.3g} ({model})" for model, weight in parts)
    scaled = f"the weights sum to {total:g}, and were scaled to 1, since χ(0) is φ₁φ₂"
    name = mixed if len(parts) > 1 else str(models[0])
    return Target(name, phi, density, notes=(scaled,) * (abs(total - 1) > 1e-9))
