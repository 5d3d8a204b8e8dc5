"""The cost of a whole analysis."""

import numpy as np
from scipy import ndimage

from benchmarks.measure import Bench, fft_seconds, heading, row


def cost(bench: Bench) -> None:
    """`analyze` of 256³ with the dielectric constant, as a whole process"""
    size, path = bench.size(256), bench.folder / "rough.npy"
    # Blobs with a rough surface and many stray voxels are hard on the cluster search.
    noise = np.random.default_rng(0).standard_normal((size,) * 3, dtype=np.float32)
    np.save(path, ndimage.gaussian_filter(noise, 2, mode="wrap") + 0.02 * noise > 0.03)
    heading("boundaries", "CPU seconds", "FFTs", "GB")
    for name, flags in bench.some([("periodic", ["--periodic"]), ("open", [])]):
        process = bench.python("-m", "hpcmedia", "analyze", path, "--permittivity", 4, 1, *flags)
        row(name, process.cpu_seconds, process.cpu_seconds / fft_seconds(size), process.gigabytes)
