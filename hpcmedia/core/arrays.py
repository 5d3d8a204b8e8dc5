"""Array types for annotations. Naming one does not load numpy."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Array = NDArray[Any]
    Floats = NDArray[np.floating[Any]]
    Complexes = NDArray[np.complexfloating[Any, Any]]
    Integers = NDArray[np.integer[Any]]
    # Indexed [z, y, x]; 1 marks phase 1.
    Medium = NDArray[np.uint8]
    # The same, eight voxels to a byte along x.
    Packed = NDArray[np.uint8]
    # True inside the sample.
    Mask = NDArray[np.bool_]
else:
    Array = Floats = Complexes = Integers = Medium = Packed = Mask = Any
