"""What an instrument sees of a spectrum: its value at q, or its mean along a slit."""

import numpy as np

from hpcmedia.core.arrays import Floats

_SLIT_NODES = 96


def along_slit(q: Floats, slit: Floats) -> tuple[Floats, Floats]:
    """Wavenumbers and weights, [point, node], for (1/l) ∫₀ˡ I(√(q² + v²)) dv, with v = q sinh t."""
    if not slit.any():
        return q[:, None], np.ones((len(q), 1))
    t = np.outer(np.arcsinh(slit / q), (np.arange(_SLIT_NODES) + 0.5) / _SLIT_NODES)
    stretch = np.cosh(t)
    return q[:, None] * stretch, stretch / stretch.sum(axis=1, keepdims=True)


def response(q: Floats, slit: Floats, nodes: Floats) -> Floats:
    """The matrix from a spectrum at the nodes, linear between them, to what is seen at each q."""
    at, weights = along_slit(q, slit)
    place = np.interp(np.log(at), np.log(nodes), np.arange(len(nodes)))
    left = np.minimum(place.astype(int), len(nodes) - 2)
    matrix, rows = np.zeros((len(q), len(nodes))), np.arange(len(q))[:, None]
    np.add.at(matrix, (rows, left), weights * (left + 1 - place))
    np.add.at(matrix, (rows, left + 1), weights * (place - left))
    return matrix
