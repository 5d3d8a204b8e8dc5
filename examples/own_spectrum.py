"""Build a medium from a spectral density of your own: here, a debye spectrum with a dip."""

import numpy as np

import hpcmedia

PHI, A = 0.4, 2.0


def dipped(k: np.ndarray) -> np.ndarray:
    debye = PHI * (1 - PHI) * 8 * np.pi * A**3 / (1 + (k * A) ** 2) ** 2
    return debye * (1 - 0.8 * np.exp(-(((k - 0.5) / 0.1) ** 2)))


result = hpcmedia.construct(hpcmedia.Settings(target=dipped, phi=PHI, size=48, seed=1))
for k, wanted, achieved in zip(
    result.spectrum.k, result.spectrum.target, result.spectrum.achieved, strict=True
):
    print(f"k = {k:.2f}: {achieved:.4f} for {wanted:.4f}")
print(f"error {result.error:.1e}")
