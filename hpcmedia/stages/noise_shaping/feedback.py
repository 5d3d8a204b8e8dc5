"""What each plane should be, given the planes before it, and how much that matters.

Along z, each mode of the disc is taken for a random sequence whose spectrum is 1 outside the
region and 1/suppression inside. The weighted power of such a sequence is a sum over planes, of
(value − prediction)²/variance, with the best linear prediction from the earlier planes. Levinson's
recursion gives both, a plane at a time. The sequence is periodic, so the last planes are also
predicted from the first, and their variances are small: that is the seam.
"""

import numpy as np
from scipy import fft

from hpcmedia.core.arrays import Complexes, Floats, Integers
from hpcmedia.core.compiling import kernel
from hpcmedia.stages.noise_shaping.region import Region, waves


class Predictor:
    """Columns with as many constrained modes share a filter, so there are at most L/a + 2."""

    def __init__(self, region: Region, suppression: float) -> None:
        depths, self._kinds = np.unique(region.depths, return_inverse=True)
        inside = 2 * waves(region.size) <= depths[:, None]
        spectra = np.where(inside, 1 / suppression, 1.0)
        # The planes' sums get a filter of their own, which lets nothing through at k = 0.
        spectra = np.vstack([spectra, spectra[self._kinds[0]] * (waves(region.size) > 0)])
        self._filter_kinds = np.append(len(depths), self._kinds[1:])
        self._covariances = fft.ifft(spectra).real
        self._filters = np.empty((len(spectra), 0))
        self._variances = self._covariances[:, 0]

    def move_to(self, z: int) -> None:
        """Forwards only."""
        for order in range(self._filters.shape[1] + 1, z + 1):
            filters, covariances = self._filters, self._covariances
            missed = covariances[:, order] - np.sum(filters * covariances[:, 1:order], axis=1)
            reflection = (missed / self._variances)[:, None]
            self._filters = np.hstack([reflection, filters - reflection * filters[:, ::-1]])
            self._variances = self._variances * (1 - reflection[:, 0] ** 2)

    def weights(self) -> Floats:
        return 1 / self._variances[self._kinds]

    def predict(self, earlier: Complexes) -> Complexes:
        """`earlier` is [mode, z]; only the planes before the present one are read."""
        prediction = np.empty(len(earlier), complex)
        _filter(earlier, self._filters, self._filter_kinds, prediction)
        return prediction


@kernel
def _filter(earlier: Complexes, filters: Floats, kinds: Integers, prediction: Complexes) -> None:
    for mode, kind in enumerate(kinds):
        real = imaginary = 0.0
        for z in range(filters.shape[1]):
            real += filters[kind, z] * earlier[mode, z].real
            imaginary += filters[kind, z] * earlier[mode, z].imag
        prediction[mode] = complex(real, imaginary)
