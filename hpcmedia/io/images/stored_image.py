"""An image as its file holds it, before a phase is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class StoredImage:
    values: np.ndarray
    voxel_size: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def format_shape(shape: Sequence[int]) -> str:
    return " × ".join(str(side) for side in shape)
