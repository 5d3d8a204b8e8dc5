import numpy as np
import pytest
from scipy import fft


@pytest.fixture(scope="session")
def blobs():
    """Makes a periodic, isotropic level cut of smoothed noise."""

    def make(shape, width=1.5, phi=0.3, seed=0):
        noise = np.random.default_rng(seed).standard_normal(shape)
        k = np.ix_(*(2 * np.pi * fft.fftfreq(side) for side in shape))
        field = fft.ifftn(fft.fftn(noise) * np.exp(-sum(c**2 for c in k) * width**2 / 2)).real
        return (field > np.quantile(field, 1 - phi)).astype(np.uint8)

    return make
