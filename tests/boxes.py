"""The definitions on any box, by a full FFT. Shapes and stretches are in the arrays' order."""

import numpy as np


def wavevectors(shape):
    return np.array(np.meshgrid(*[2 * np.pi * np.fft.fftfreq(n) for n in shape], indexing="ij"))


def spectral_density(medium):
    form = np.prod(np.sinc(wavevectors(medium.shape) / (2 * np.pi)), axis=0)
    return form**2 * np.abs(np.fft.fftn(medium)) ** 2 / medium.size


def stretched(shape, a):
    """The vectors (aᵢkᵢ), for an `a` as the settings have it."""
    lengths = np.broadcast_to(a, len(shape))[::-1]
    return wavevectors(shape) * lengths.reshape(-1, *[1] * len(shape))


def shells(shape, a, kmax):
    """Each mode's shell, or 0 if it is not constrained."""
    x = np.linalg.norm(stretched(shape, a), axis=0)
    inside = x <= kmax * np.min(a) * (1 + 1e-13)
    return np.where(inside, np.ceil(x / x[x > 0].min() - 0.5 - 1e-9), 0).astype(int)


def means(labels, values):
    """Over each label from 1 up."""
    return np.bincount(labels.ravel(), values.ravel())[1:] / np.bincount(labels.ravel())[1:]


def debye(shape, a, phi):
    x2 = (stretched(shape, a) ** 2).sum(axis=0)
    reduced = 8 * np.pi / (1 + x2) ** 2 if len(shape) == 3 else 2 * np.pi / (1 + x2) ** 1.5
    return phi * (1 - phi) * np.prod(np.broadcast_to(a, len(shape))) * reduced
