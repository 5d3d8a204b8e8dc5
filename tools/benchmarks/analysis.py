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
    line = ["-m", "hpcmedia", "analyze", "--permittivity", 4, 1, path]
    heading("boundaries", "seconds, one core", "FFTs", "GB", "gain, 2 threads", "GB, 2 threads")
    for name, flags in bench.some([("periodic", ["--periodic"]), ("open", [])]):
        one, two = (bench.python(*line, *flags, "--threads", threads) for threads in (1, 2))
        ffts = one.cpu_seconds / fft_seconds(size)
        row(name, one.seconds, ffts, one.gigabytes, one.seconds / two.seconds, two.gigabytes)
    one, two = (bench.python(*line, *[path] * 3, "--threads", 1, ranks=ranks) for ranks in (1, 2))
    print(f"\nFour files take {one.seconds:.3g} s on one rank, and {two.seconds:.3g} s on two.")
