"""An image as its file holds it, before a phase is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hpcmedia.io.images.spacing import Spacing
from hpcmedia.io.images.stamp import Stamp


@dataclass(frozen=True, eq=False)
class StoredImage:
    """`values` is already cropped. `stamp` is what hpcmedia knew when it wrote the file."""

    values: np.ndarray
    spacing: Spacing | None = None
    stamp: Stamp | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def format_shape(shape: Sequence[int]) -> str:
    return " × ".join(str(side) for side in shape)
