"""The cost of a whole analysis, in real FFTs of the same size timed in the same run.

python tools/benchmark_analysis.py [--size 256] [--image]
"""

import argparse
import json
import resource
import sys
import time
from typing import Any

import numpy as np
from scipy import fft, ndimage

from hpcmedia import analyze


def fft_seconds(size: int) -> float:
    field = np.random.default_rng(0).random((size,) * 3)
    times = []
    for _ in range(5):
        start = time.perf_counter()
        fft.rfftn(field)
        times.append(time.perf_counter() - start)
    return min(times)


def rough_medium(size: int) -> np.ndarray:
    """Blobs with a rough surface and many stray voxels, which is hard on the cluster search."""
    noise = np.random.default_rng(0).standard_normal((size,) * 3, dtype=np.float32)
    return (ndimage.gaussian_filter(noise, 2, mode="wrap") + 0.02 * noise > 0.03).astype(np.uint8)


def measure(size: int, periodic: bool = True) -> dict[str, Any]:
    """The peak memory is that of the whole process, so call this in a fresh one."""
    medium, unit = rough_medium(size), fft_seconds(size)
    start = time.perf_counter()
    analyze(medium, periodic=periodic, permittivity=(4, 1))
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "size": size,
        "periodic": periodic,
        "seconds": seconds,
        "fft_seconds": unit,
        "ffts": seconds / unit,
        "peak_gigabytes": peak * (1 if sys.platform == "darwin" else 1024) / 1e9,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Time `analyze` against an FFT.")
    parser.add_argument("--size", type=int, default=256)
    parser.add_argument("--image", action="store_true", help="treat the medium as not periodic")
    arguments = parser.parse_args()
    print(json.dumps(measure(arguments.size, not arguments.image), indent=2))


if __name__ == "__main__":
    main()
