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
from hpcmedia.stages.noise_shaping.region import Region, small_k_weight, waves

# The extra weight at small k is taken as constant in rings of this width in k/K, up to the last.
_RING, _RINGS = 0.1, 7


class Predictor:
    """Columns of the same depth and ring share a filter, so there are only about L/a."""

    def __init__(self, region: Region, suppression: float) -> None:
        rings = np.minimum(np.sqrt(region.disc.squared_radii) / _RING, _RINGS).astype(int)
        kinds, self._kinds = np.unique(region.depths * (_RINGS + 1) + rings, return_inverse=True)
        depths, rings = np.divmod(kinds, _RINGS + 1)
        inside = 2 * waves(region.size) <= depths[:, None]
        extra = small_k_weight(region.squared_radii((rings * _RING) ** 2).T)
        spectra = np.where(inside, 1 / (suppression * extra), 1.0)
        # The planes' sums get a filter of their own, which lets nothing through at k = 0.
        spectra = np.vstack([spectra, spectra[self._kinds[0]] * (waves(region.size) > 0)])
        self._filter_kinds = np.append(len(kinds), self._kinds[1:])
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
