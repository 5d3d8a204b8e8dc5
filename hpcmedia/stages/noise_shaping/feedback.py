"""What each plane should be, given the planes before it, and how much that matters.

Along z, each mode of the disc is taken for a random sequence whose spectrum is 1 outside the
region and 1/suppression inside. The weighted power of such a sequence is a sum over planes, of
(value − prediction)²/variance, with the best linear prediction from the earlier planes. Levinson's
recursion (J. Math. Phys. 25, 261, 1946) gives both, a plane at a time. The same filter, reversed,
predicts the plane below those that are set. The sequence is periodic, so the last planes are
predicted from both sides, and their variances are small: that is the seam.
"""

from collections.abc import Callable

import numpy as np

from hpcmedia.core.arrays import Complexes, Floats, Integers
from hpcmedia.core.compiling import kernel
from hpcmedia.core.grid import folded
from hpcmedia.parallel import threads
from hpcmedia.stages.noise_shaping.region import Region, small_k_weight

# The extra weight at small k is taken as constant in rings of this width in k/K, up to the last.
_RING, _RINGS = 0.1, 7


class Predictor:
    """Columns of the same depth and ring share a filter, so there are only about L/a.

    filters: [kind, earlier plane], for the next plane up. own_kinds: those of this rank's columns.
    """

    def __init__(self, region: Region, suppression: float) -> None:
        rings = np.minimum(np.sqrt(region.disc.squared_radii) / _RING, _RINGS).astype(int)
        kinds, self._weighted = np.unique(region.depths * (_RINGS + 1) + rings, return_inverse=True)
        depths, rings = np.divmod(kinds, _RINGS + 1)
        extra = small_k_weight(region.squared_radii((rings * _RING) ** 2))
        spectra = np.where(region.inside(depths), 1 / (suppression * extra), 1.0).T
        # The planes' sums get a filter of their own, which lets nothing through at k = 0.
        spectra = np.vstack([spectra, spectra[self._weighted[0]] * (folded(region.planes) > 0)])
        self.own_kinds = region.columns.own_part(np.append(len(kinds), self._weighted[1:]))
        self._covariances = np.ascontiguousarray(np.fft.ifft(spectra).real)
        self.filters = np.empty((len(spectra), 0))
        self._variances = self._covariances[:, 0]

    def move_to(self, z: int) -> None:
        """Forwards only."""
        for order in range(self.filters.shape[1] + 1, z + 1):
            filters, covariances = self.filters, self._covariances
            missed = covariances[:, order] - np.sum(filters * covariances[:, 1:order], axis=1)
            reflection = (missed / self._variances)[:, None]
            self.filters = np.hstack([reflection, filters - reflection * filters[:, ::-1]])
            self._variances = self._variances * (1 - reflection[:, 0] ** 2)

    def weights(self) -> Floats:
        return (1 / self._variances)[self._weighted]


class Deviations:
    """How far the planes so far are from their aims. Each rank keeps only its own columns.

    aims: [own bundle, z, column]. modes: of each plane of this rank's slab that is already set.
    """

    def __init__(
        self, region: Region, aims: Complexes, modes: Callable[[int], Complexes] | None = None
    ) -> None:
        self._columns, self._aims = region.columns, aims
        # Each column is contiguous, since every prediction reads it from its start.
        self._deviations = np.zeros(aims.transpose(0, 2, 1).shape, complex)
        if modes is not None:
            found = region.columns.from_planes(lambda run: modes(run.start)[None], complex, 1)
            np.subtract(found, aims, out=self._deviations.transpose(0, 2, 1))

    def record(self, z: int, modes: Complexes) -> None:
        self._deviations[..., z] = self._columns.own_part(modes) - self._aims[:, z]

    def wanted(self, predictor: Predictor, settled: range) -> Complexes:
        """[2, mode]: for the planes just above and just below those that are set. Collective."""
        predictor.move_to(len(settled))
        beside = [settled.stop, settled.start - 1]
        wanted = np.ascontiguousarray(self._aims[:, beside].transpose(0, 2, 1))
        filters, kinds = predictor.filters, predictor.own_kinds
        backwards = filters[:, ::-1].copy()

        def predict(some: slice) -> None:
            known = self._deviations[some]
            _add_predictions(known, settled.start, filters, backwards, kinds[some], wanted[some])

        threads.over(self._deviations, predict)
        return self._columns.joined(wanted).T.copy()


@kernel
def _add_predictions(
    known: Complexes,
    first: int,
    upwards: Floats,
    downwards: Floats,
    kinds: Integers,
    sums: Complexes,
) -> None:
    for bundle in range(len(kinds)):
        for column, kind in enumerate(kinds[bundle]):
            values, up, down = known[bundle, column, first:], upwards[kind], downwards[kind]
            up_real = up_imaginary = down_real = down_imaginary = 0.0
            for z in range(len(up)):
                up_real += up[z] * values[z].real
                up_imaginary += up[z] * values[z].imag
                down_real += down[z] * values[z].real
                down_imaginary += down[z] * values[z].imag
            sums[bundle, column, 0] += complex(up_real, up_imaginary)
            sums[bundle, column, 1] += complex(down_real, down_imaginary)
