"""Array types used in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
# Indexed [z, y, x]; 1 marks phase 1.
Medium = NDArray[np.uint8]
# True inside the sample.
Mask = NDArray[np.bool_]
