"""The effective dynamic dielectric constant, by the two-point strong-contrast formula.

Torquato and Kim, Phys. Rev. X 11, 021002 (2021). With phase q the matrix, p the other, Q the
wavenumber in the matrix and β = (ε_p − ε_q)/(ε_p + 2ε_q):

    ε_e/ε_q = 1 + 3βφ_p² / [φ_p(1 − βφ_p) − βA₂(Q)]
"""

import cmath
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Complexes, Floats
from hpcmedia.core.by_phase import solid_and_pore
from hpcmedia.core.errors import InputError
from hpcmedia.core.quadrature import unit_interval


@dataclass(frozen=True)
class Phases:
    """The permittivities of the solid and the pores, phases 1 and 2, and which is the matrix."""

    permittivities: tuple[complex, complex]
    matrix: int

    @property
    def of_matrix(self) -> complex:
        return self.permittivities[self.matrix - 1]

    @property
    def of_inclusions(self) -> complex:
        return self.permittivities[2 - self.matrix]

    def echo(self) -> dict[str, Any]:
        """Which phase got which value, as plain numbers."""
        names = ("solid", "pore")
        values = ({"real": value.real, "imag": value.imag} for value in self.permittivities)
        return dict(zip(names, values, strict=True)) | {"matrix": names[self.matrix - 1]}


def attenuation_function(density: Callable[[Floats], Floats], wavenumbers: Floats) -> Complexes:
    """A₂(Q) = (Q/4π²) ∫ kχ̃ ln|(k + 2Q)/(k − 2Q)| dk + i (Q/4π) ∫₀^2Q kχ̃ dk."""
    v, weights = unit_interval()
    kernel = weights * 2 * np.arctanh(v) / np.pi
    values = np.zeros(len(wavenumbers), dtype=complex)
    for index in np.flatnonzero(wavenumbers):
        q = wavenumbers[index]
        # k = 2Qv and k = 2Q/v share the logarithm, and put its singularity at an end.
        below, above = v * density(2 * q * v), density(2 * q / v) / v**3
        values[index] = q**3 / np.pi * complex((below + above) @ kernel, below @ weights)
    return values


def effective_permittivity(attenuation: Complexes, phases: Phases, phi: float) -> Complexes:
    """ε_e, which at A₂ = 0 is the Hashin–Shtrikman value."""
    matrix, inclusions = phases.of_matrix, phases.of_inclusions
    fraction = phi if phases.matrix == 2 else 1 - phi
    # β is kept as a quotient, so that its pole at ε_p = −2ε_q does no harm.
    contrast, scale = inclusions - matrix, inclusions + 2 * matrix
    denominator = fraction * (scale - contrast * fraction) - contrast * attenuation
    with np.errstate(divide="ignore", invalid="ignore"):
        return matrix * (1 + 3 * contrast * fraction**2 / denominator)


def phases_of(permittivity: Any, matrix: int) -> Phases | None:
    if matrix not in (1, 2):
        raise InputError(f"--matrix is the phase 1 or 2, not {matrix!r}")
    if permittivity is None:
        return None
    pair = solid_and_pore("--permittivity", permittivity) or permittivity
    try:
        first, second = map(complex, [] if isinstance(pair, str) else pair)
    except (TypeError, ValueError):
        raise InputError(
            f"--permittivity takes two numbers, as in solid=4+0.1j,pore=1; not {permittivity!r}"
        ) from None
    found = Phases((first, second), int(matrix))
    if not all(cmath.isfinite(value) and abs(value) < 1e30 for value in (first, second)):
        raise InputError("--permittivity must be finite")
    if found.of_matrix.imag != 0 or found.of_matrix.real <= 0:
        raise InputError(
            f"the matrix, phase {matrix}, must carry waves without loss, so its permittivity must "
            "be real and positive; --matrix chooses the other phase"
        )
    if found.of_inclusions.imag < 0:
        raise InputError("--permittivity: loss is a positive imaginary part here; change its sign")
    return found
