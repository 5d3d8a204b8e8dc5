import numpy as np
import pytest

import hpcmedia


@pytest.fixture(scope="session")
def solvers_compiled():
    """Fills numba's cache, so that ranks under test need not wait for the compiler."""
    medium = np.zeros((16, 16, 16), np.uint8)
    medium[6:9, 6:9] = 1
    for contrast in (2, 1e6):
        hpcmedia.solve(medium, axis="z", conductivity=(1, contrast), periodic=False, fields=True)
